"""The likelihood of the survival rates of immature and mature fish (Shelton et al. 1992)."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from capjax_fitting import likelihoods
from capjax_fitting.fit import Fit
from capjax_fitting.intervals import student_t
from capjax_fitting.problem import Floats, Parameter, Problem, Terms, Values
from capjax_kernels.survival import survivors

RATES = ("s1", "s2")
"""The annual survival of immature fish, and of mature fish."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Cohorts:
    """Cohorts counted in two successive surveys, with a row to a year and a column to an age.

    Attributes:
        survivors: All the fish of the next age in the next survey.
        observed: False in the cells that only fill up a year's row.
        lognormal: Whether the errors are lognormal about the model, and not normal.
    """

    immature: Any
    mature: Any
    catch: Any
    survivors: Any
    observed: Any
    lognormal: bool = field(default=False, metadata={"static": True})


class LeastSquares(NamedTuple):
    """A fit's uncertainty as a regression reports it.

    Attributes:
        degrees_of_freedom: The observations less the estimated rates.
        covariance: The fit's, with the rates' part scaled by observations / degrees of freedom.
        residual_error: Sigma, scaled to match.
        quantile: The standard errors that a 95% interval reaches to each side.
    """

    degrees_of_freedom: int
    covariance: Floats
    residual_error: float
    quantile: float


def terms(values: Values, cohorts: Cohorts) -> Terms:
    """The survivors are normal about the model's, or lognormal with the model's as the median."""
    expected = survivors(
        cohorts.immature, cohorts.mature, cohorts.catch, values["s1"], values["s2"]
    )
    expected, found = (jnp.where(cohorts.observed, x, 1) for x in (expected, cohorts.survivors))
    if cohorts.lognormal:
        found, expected = jnp.log(found), jnp.log(expected)
    jacobian = found if cohorts.lognormal else 0
    nll = likelihoods.normal(found, expected, values["sigma"]) + jacobian
    return Terms(jnp.where(cohorts.observed, nll, 0).sum(axis=1))


def problem(cohorts: Cohorts, bounded: bool = False) -> Problem:
    """The fit of s1, s2 and sigma. With `bounded`, the rates lie from 0 to 1."""
    lower, upper = (0.0, 1.0) if bounded else (-math.inf, math.inf)
    typical = math.sqrt(np.mean(np.square(cohorts.survivors[cohorts.observed])))
    size = 1.0 if cohorts.lognormal or typical == 0 else typical
    parameters = (
        *(Parameter(name, (0.0, 1.0), lower, upper, meaningful=(True, True)) for name in RATES),
        Parameter("sigma", (0.1 * size, size), 1e-6 * size, 1e4 * size, log=True),
    )
    return Problem(terms, cohorts, parameters, np.ones(len(cohorts.survivors)))


def least_squares(fit: Fit) -> LeastSquares:
    """Allows for the rates that were estimated, as maximum likelihood's sigma does not.

    Under normal errors the covariance is then RSS / (n - p) (X'X)^-1, and intervals of Student's t
    are exact. A fixed sigma is known, and needs no allowance.
    """
    *rates, sigma = fit.problem.free
    count = int(fit.problem.data.observed.sum())
    freedom = count - int(sum(rates))
    inflation = math.sqrt(count / freedom) if sigma else 1.0
    factors = np.array([inflation, inflation, 1.0])
    return LeastSquares(
        freedom,
        fit.covariance * np.outer(factors, factors),
        inflation * fit.values["sigma"],
        student_t(freedom if sigma else 10**9),
    )
