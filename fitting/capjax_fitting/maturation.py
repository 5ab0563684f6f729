"""The maturation curve's parameters, and its likelihoods from samples of lengths (WKCAPELIN 2.1.4).

The fit from cohorts is in `capjax_fitting.maturation_cohorts`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from capjax_fitting import likelihoods
from capjax_fitting.priors import LogNormal, Normal
from capjax_fitting.problem import Parameter, Problem, Terms, Values
from capjax_kernels.maturation import log_odds
from capjax_kernels.types import Data

CURVE = (
    Parameter("p1", (0.1, 4), 0.01, 20, log=True, probed=True, prior=LogNormal(1, 1.5)),
    Parameter("p2", (12, 17), 5, 40, probed=True, prior=Normal(14, 2)),
)
"""Beyond these bounds the curve is level, or a cut-off, or lies outside the lengths of capelin."""

SEXES = (
    Parameter("p1_ratio", (0.5, 2), 0.01, 100, log=True),
    Parameter("p2_gap", (-1, 1), -20, 20),
)
"""The males' p1 over the females', and their p2 less the females'. `CURVE` lies midway."""

FEMALE, MALE = -0.5, 0.5
"""Each sex's share of the differences in `SEXES`."""


class CatchLengths(NamedTuple):
    """Each autumn's survey, and the catch of the winter after it.

    Attributes:
        surveyed: Numbers, in any unit.
        caught: Each class's share of the year's catch.
    """

    midpoint: Float[Data, " length"]
    surveyed: Float[Data, "year length"]
    caught: Float[Data, "year length"]

    @property
    def occupied(self) -> Bool[Data, "year length"]:
        """The classes with fish in the survey or the catch. The others are not observations."""
        return (self.surveyed > 0) | (self.caught > 0)


def maturing_shares(values: Values, data: CatchLengths) -> Float[Array, "year length"]:
    """m(l) N(l) / sum_k m(k) N(k), on logs so that it holds where every m(l) underflows."""
    found = data.surveyed > 0
    maturing = jax.nn.log_sigmoid(log_odds(data.midpoint, values["p1"], values["p2"]))
    logs = jnp.log(jnp.where(found, data.surveyed, 1)) + maturing[None, :]
    return jax.nn.softmax(logs, axis=1, where=found)


def catch_length_terms(values: Values, data: CatchLengths) -> Terms:
    """Catch shares are normal about the maturing shares, so the optimum minimises BS10's Q."""
    nll = likelihoods.normal(data.caught, maturing_shares(values, data), values["sigma"])
    return Terms(jnp.sum(nll, axis=1, where=data.occupied))


def catch_length_problem(data: CatchLengths) -> Problem:
    """The fit of p1, p2 and sigma. The lower bound of sigma stands for an exact fit."""
    sigma = Parameter("sigma", (0.005, 0.1), 1e-6, 10, log=True, meaningful=(True, False))
    return Problem(catch_length_terms, data, (*CURVE, sigma), np.ones(len(data.caught)))


class Staged(NamedTuple):
    """Groups of staged fish of one length and sex. Groups of no fish fill up each unit's row.

    Attributes:
        sex: `FEMALE` or `MALE`, or None to fit one curve to all.
    """

    midpoint: Float[Data, "unit group"]
    maturing: Float[Data, "unit group"]
    total: Float[Data, "unit group"]
    sex: Float[Data, "unit group"] | None = None


def curve_of(sex: Data, values: Values) -> tuple[Array, Array]:
    """The p1 and p2 of a sex."""
    slope = values["p1"] * jnp.exp(sex * jnp.log(values["p1_ratio"]))
    return slope, values["p2"] + sex * values["p2_gap"]


def staged_log_odds(values: Values, data: Staged) -> Float[Array, "unit group"]:
    """The log odds that a fish of each group is maturing."""
    curve = (values["p1"], values["p2"]) if data.sex is None else curve_of(data.sex, values)
    return log_odds(data.midpoint, *curve)


def staged_terms(values: Values, data: Staged) -> Terms:
    """The maturing fish of each group are binomial."""
    nll = likelihoods.binomial(data.maturing, data.total, staged_log_odds(values, data))
    return Terms(nll.sum(axis=1))


def staged_problem(data: Staged) -> Problem:
    """The fit of p1 and p2, and of how the sexes differ if they are told apart."""
    parameters = CURVE if data.sex is None else CURVE + SEXES
    return Problem(staged_terms, data, parameters, np.ones(len(data.total)))
