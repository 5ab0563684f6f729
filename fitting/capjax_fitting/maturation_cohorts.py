"""The likelihood of maturation from how many of a cohort the next survey finds (WKCAPELIN BS9)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from capjax_fitting import likelihoods
from capjax_fitting.derivatives import isolated
from capjax_fitting.maturation import CURVE
from capjax_fitting.maturation_guess import guess
from capjax_fitting.precision import dot
from capjax_fitting.problem import Parameter, Problem, Terms, Values
from capjax_kernels import cohort
from capjax_kernels.maturation import logistic
from capjax_kernels.types import Data

FLOOR = 1e-3
"""The share of an observation below which its prediction is bent to stay positive."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Cohorts:
    """Pairs of surveys a year apart, in billions. `age` and `year` are those of the first.

    Attributes:
        catches: From October to September.
        observed: All fish a year older in the next survey. Positive, even where not `used`.
        yearly: The name of each year's mortality, or none if they share `monthly_m`.
    """

    midpoint: Float[Data, " length"]
    numbers: Float[Data, "length age year"]
    catches: Float[Data, "12 age year"]
    observed: Float[Data, "age year"]
    used: Bool[Data, "age year"]
    yearly: tuple[str, ...] = field(default=(), metadata={"static": True})


def yearly_names(years: Sequence[int]) -> tuple[str, ...]:
    """`Cohorts.yearly` for a mortality in each of these survey years."""
    return tuple(f"monthly_m_{year}" for year in years)


def immature(values: Values, cohorts: Cohorts) -> Float[Array, "age year"]:
    """The fish of the first survey that will not spawn and die."""
    return _immature(jnp.stack([values["p1"], values["p2"]]), cohorts)


def expected(values: Values, cohorts: Cohorts) -> Float[Array, "age year"]:
    """Those of them that are left for the next survey.

    Below `FLOOR` the number is bent to stay positive, so that a search can leave a start at which
    the catch overdraws a cohort. The deficit counts in fish at the start of the year: counted at
    its end, a high mortality would shrink it.
    """
    if cohorts.yearly:
        rates = jnp.stack([values[name] for name in cohorts.yearly])
        survival, lost = jax.vmap(_year, (0, -1), -1)(rates[:, None], cohorts.catches)
        survival = survival[None, :]
    else:
        survival, lost = _year(jnp.stack([values["monthly_m"]]), cohorts.catches)
    left, floor = immature(values, cohorts) * survival - lost, FLOOR * cohorts.observed
    deficit = jnp.maximum(floor - left, 0) / survival
    return jnp.where(left >= floor, left, floor / (1 + deficit / floor))


def terms(values: Values, cohorts: Cohorts) -> Terms:
    """The next survey's total is gamma about the expected number, with shape nu."""
    nll = likelihoods.gamma(cohorts.observed, expected(values, cohorts), values["nu"])
    return Terms(jnp.sum(nll, axis=0, where=cohorts.used))


def problem(cohorts: Cohorts) -> Problem:
    """The fit of p1, p2, mortality and nu.

    A constant mortality is at least 0. One year's takes up that year's survey error, and may be
    negative, as in the benchmark's table of them.
    """
    nu = Parameter("nu", (1, 10), 0.01, 1e6, log=True)
    likely, weights = (0.0, 0.12), np.ones(cohorts.observed.shape[1])
    if cohorts.yearly:
        own = (Parameter(name, likely, -1, 2, unit=i) for i, name in enumerate(cohorts.yearly))
        return Problem(terms, cohorts, (*CURVE, nu, *own), weights, basins=2)
    parameters = (*CURVE, Parameter("monthly_m", likely, 0, 2, meaningful=(True, False)), nu)
    start = partial(guess, _ratios)
    return Problem(terms, cohorts, parameters, weights, basins=3, guess=start, guess_suffices=True)


def _ratios(values: Values, cohorts: Cohorts) -> Array:
    return cohorts.observed / expected(values, cohorts)


@isolated
def _immature(curve: Array, cohorts: Cohorts) -> Array:
    # The mirrored curve is 1 - m(l), without the loss of digits where nearly all fish mature.
    return dot(logistic(cohorts.midpoint, -curve[0], curve[1]), cohorts.numbers)


@isolated
def _year(monthly_m: Array, catches: Array) -> tuple[Array, Array]:
    """The share of unfished fish that survive, and how many survivors the catches cost.

    A year is linear in the fish and the catches, so it is run for one fish and for one caught in
    each month, and not for every cohort.
    """
    ones = jnp.eye(13, dtype=catches.dtype)
    left = jax.vmap(cohort.survivors, (0, None, 1))(ones[0], monthly_m[0], ones[1:])
    return left[0], -dot(left[1:], catches)
