"""The risks that a rule can be tuned to: counted for the answer, and smoothed for the search."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from capjax_fitting.problem import Floats
from capjax_kernels.score import Score
from capjax_kernels.types import Data

Risk = Literal["risk_1", "risk_3", "added_risk", "risk_when_open", "final_risk"]
"""With p(y) the probability of a biomass under the limit in year y: the mean of p(y); its maximum;
its mean less that with no fishing; that probability in the years with a TAC; and the last p(y)."""

_SHARPNESS = 8
_OPENING_SHARE = 0.1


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


def counted_risk(scores: Score, risk: Risk, unfished: Floats) -> tuple[Floats, Floats]:
    """The risk of each setting by plain counting, and its Monte Carlo standard error."""
    found = []
    for at in range(scores.below.shape[1]):
        bits = np.ascontiguousarray(scores.below[:, at], "<u4").view(np.uint8)
        below = np.unpackbits(bits, axis=-1, count=scores.years, bitorder="little")
        opened = 1 - scores.closed[:, at] / scores.years
        own = Tally(below, opened, scores.open_below[:, at] / scores.years)
        numerators, denominator = own.ratio(risk, unfished)
        worst, level = numerators[:, numerators.mean(axis=0).argmax()], denominator.mean() or 1
        value = worst.mean() / level
        found.append((value, standard_error(worst - value * denominator) / level))
    values, errors = np.transpose(found)
    return values, errors


def counted_catch(scores: Sequence[Score]) -> tuple[Floats, Floats]:
    """The mean catch of each setting over all the loops, and its Monte Carlo standard error."""
    catches = np.mean([own.mean_catch for own in scores], axis=0, dtype=float)
    return catches.mean(axis=0), standard_error(catches)


def standard_error(values: Floats) -> Floats:
    """That of the mean over replicates, which are on the first axis."""
    return values.std(axis=0, ddof=1) / np.sqrt(len(values))
