"""A TAC that follows the trend in survey indices (Butterworth and Rademeyer, eqs. 1 to 3)."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int32

from capjax_kernels.types import Data

LogIndices = Float[Array, "survey year"] | Sequence[Sequence[Array]]
"""The logs of the survey indices, by survey and year."""


class Setting(NamedTuple):
    """The tuning parameters of a rule.

    Attributes:
        gain: The paper's lambda.
        first_tac: Stands for last year's TAC when the rule is first used.
        max_change: The largest change from one TAC to the next, as a share of the first.
    """

    gain: Float[Data, ""]
    first_tac: Float[Data, ""]
    max_change: Float[Data, ""]


def mean_slope(log_indices: LogIndices) -> Float[Array, ""]:
    """The least-squares slope of each survey's log index on year, averaged over surveys (eq. 2).

    Example:
        >>> float(mean_slope(jnp.array([[0.0, 1.0, 2.0], [5.0, 5.0, 5.0]])))
        0.5
    """
    surveys, years = len(log_indices), len(log_indices[0])
    offsets = [year - (years - 1) / 2 for year in range(years)]
    # Term by term: under vmap a dot product would put these short axes last, and not vectorise.
    terms = [x * series[year] for series in log_indices for year, x in enumerate(offsets)]
    return sum(terms[1:], terms[0]) / (surveys * sum(x * x for x in offsets))


def slope_rule(
    setting: Setting,
    log_indices: LogIndices,
    last_tac: Float[Array, ""],
    year: Int32[Array, ""],
) -> Float[Array, ""]:
    """TAC = last TAC (1 + lambda s), within the largest change either way (eqs. 1 and 3).

    The paper's eq. 3 has (100 - x) / 100 where x / 100 is meant.
    """
    change = setting.gain * mean_slope(log_indices)
    return last_tac * (1 + jnp.clip(change, -setting.max_change, setting.max_change))
