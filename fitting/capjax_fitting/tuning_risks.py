"""The risks that a rule can be tuned to: counted for the answer, and smoothed for the search."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from capjax_fitting.problem import Floats
from capjax_kernels.closed_loop import Loop, simulate
from capjax_kernels.engine import Plan
from capjax_kernels.score import Score
from capjax_kernels.types import Data

Risk = Literal["risk_1", "risk_3", "added_risk", "risk_when_open", "final_risk"]
"""With p(y) the probability of a biomass under the limit in year y: the mean of p(y); its maximum;
its mean less that with no fishing; that probability in the years with a TAC; and the last p(y)."""

LANES = 1024
"""About how many trajectories, of all rules together, a CPU block simulates at once."""

_SHARPNESS = 8
_OPENING_SHARE = 0.1


class Count(NamedTuple):
    """The mean catch and the risk at several points, each with its Monte Carlo standard error."""

    catch: Floats
    catch_error: Floats
    risk: Floats
    risk_error: Floats

    def cautious(self, margin: float) -> Floats:
        """The risk plus so many of its standard errors."""
        return self.risk + margin * self.risk_error


class Tally(NamedTuple):
    """What risks are made of, for a replicate or for an array of them.

    Attributes:
        below: Whether the biomass is under the limit.
        opened: The share of years with a TAC.
        open_below: The share of years with a TAC and a biomass under the limit.
    """

    below: Float[Any, "... year"]
    opened: Float[Any, "..."]
    open_below: Float[Any, "..."]

    def ratio(self, risk: Risk, unfished: Any) -> tuple[Any, Any]:
        """The risk is the largest ratio of the mean of a numerator to that of the denominator.

        Args:
            unfished: The share of years under the limit with no fishing.
        """
        one = 0 * self.opened + 1
        match risk:
            case "risk_1":
                return self.below.mean(axis=-1)[..., None], one
            case "risk_3":
                return self.below, one
            case "added_risk":
                return (self.below.mean(axis=-1) - unfished)[..., None], one
            case "risk_when_open":
                return self.open_below[..., None], self.opened
            case "final_risk":
                return self.below[..., -1:], one


def tally(tac: Array, biomass: Array, limit: Data, smooth: bool) -> Tally:
    """The tally of a replicate's scored years.

    If it is smooth, a biomass B is under the limit L to the degree 1 / (1 + (B / L)^8), which falls
    from 0.86 to 0.19 as B rises from 0.8 L to 1.2 L. A fishery is open to the degree
    T / (T + L / 10), for a TAC of T.
    """
    relative = biomass / limit
    below: Array = (relative < 1).astype(tac.dtype)
    opened: Array = (tac > 0).astype(tac.dtype)
    if smooth:
        # Clipped where the curve is flat, so that its derivative cannot overflow in float32.
        below = 1 / (1 + jnp.clip(relative, 0, 100) ** _SHARPNESS)
        opened = tac / (tac + _OPENING_SHARE * limit)
    return Tally(below, opened.mean(), (opened * below).mean())


def count(scores: Sequence[Score], risk: Risk, unfished: Floats) -> Count:
    """By plain counting, each setting's mean catch over all the loops, and its highest risk.

    Args:
        unfished: By loop and replicate, the share of years under the limit with no fishing.
    """
    catches = np.mean([own.mean_catch for own in scores], axis=0, dtype=float)
    worst = [
        max(_risk(own, at, risk, base) for own, base in zip(scores, unfished, strict=True))
        for at in range(catches.shape[1])
    ]
    return Count(catches.mean(axis=0), _standard_error(catches), *np.transpose(worst))


def unfished_risk(loop: Loop, plan: Plan) -> Floats:
    """Each replicate's share of years under the limit, with a TAC of 0 in every year."""
    closed = replace(loop, stages=loop.stages._replace(rule=_closed), settings=np.zeros(1))
    scores, _ = simulate(closed, plan, 0, LANES, count_failures=True)
    return scores.years_below()[:, 0] / scores.years


def _closed(*_: Any) -> float:
    return 0.0


def _risk(scores: Score, at: int, risk: Risk, unfished: Floats) -> tuple[float, float]:
    """The risk of one setting, and its standard error by the delta method."""
    bits = np.ascontiguousarray(scores.below[:, at], "<u4").view(np.uint8)
    below = np.unpackbits(bits, axis=-1, count=scores.years, bitorder="little")
    opened = 1 - scores.closed[:, at] / scores.years
    own = Tally(below, opened, scores.open_below[:, at] / scores.years)
    numerators, denominator = own.ratio(risk, unfished)
    worst, level = numerators[:, numerators.mean(axis=0).argmax()], denominator.mean() or 1
    value = worst.mean() / level
    return value, float(_standard_error(worst - value * denominator) / level)


def _standard_error(values: Floats) -> Floats:
    return values.std(axis=0, ddof=1) / np.sqrt(len(values))
