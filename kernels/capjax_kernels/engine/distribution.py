"""The distribution of a quantity over any number of replicates, in fixed memory."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

BINS = 16_384
"""The bins of each histogram from which quantiles are read."""

JUST_ABOVE_ZERO = 2.0**-63
"""The start of a grid that keeps the replicates at 0 apart. Its square is a normal float32."""

Floats = NDArray[np.float64]
"""A NumPy array in float64."""


class Grid(NamedTuple):
    """`BINS` bins, of which bin k holds low + k width <= x < low + (k + 1) width."""

    low: Any
    width: Any


@dataclass(frozen=True)
class Distribution:
    """Exact moments and extremes of each element of a quantity, and its histogram.

    A yes-or-no quantity has no histogram: its `mean` is the probability.

    Attributes:
        total: The sum over replicates of x - grid.low.
        squares: The sum of the squares of the same.
        counts: Along the last axis: below the grid, each bin, above the grid.
    """

    replicates: int
    grid: Grid
    total: Floats
    squares: Floats
    minimum: Floats
    maximum: Floats
    counts: NDArray[np.int64]

    @property
    def mean(self) -> Floats:
        """The mean over replicates."""
        return self.grid.low + self.total / self.replicates

    @property
    def standard_deviation(self) -> Floats:
        """The sample standard deviation."""
        spread = np.maximum(self.squares - self.total**2 / self.replicates, 0)
        return np.sqrt(spread / max(self.replicates - 1, 1))

    @property
    def standard_error(self) -> Floats:
        """The Monte Carlo error of `mean`."""
        return self.standard_deviation / np.sqrt(self.replicates)

    @property
    def below_edges(self) -> Floats:
        """The exact share of replicates below each of the grid's BINS + 1 edges."""
        return np.cumsum(self.counts[..., :-1], axis=-1) / self.replicates

    def quantile(self, probability: ArrayLike) -> Floats:
        """Quantiles, to within a bin's width where the grid covers them.

        The axes of `probability` come first, as in ``numpy.quantile``.
        """
        ranks = np.asarray(probability, float)[(..., *[None] * self.counts.ndim)] * self.replicates
        through = np.cumsum(self.counts, axis=-1)
        reached = (through >= ranks) & (through > 0)
        slot = reached.argmax(axis=-1)
        inside, upto = (
            np.take_along_axis(np.broadcast_to(x, reached.shape), slot[..., None], -1)[..., 0]
            for x in (self.counts, through)
        )
        edge = self.grid.low + slot * self.grid.width
        left = np.where(slot > 0, np.maximum(edge - self.grid.width, self.minimum), self.minimum)
        right = np.where(slot <= BINS, np.minimum(edge, self.maximum), self.maximum)
        # What lies between 0 and a grid that starts just above it is 0 itself.
        right = np.where((left == 0) & (right == JUST_ABOVE_ZERO), 0, right)
        return right - (right - left) * (upto - ranks[..., 0]) / inside

    def quantile_error(self, probability: float, at_least: float = -np.inf) -> Floats:
        """The Monte Carlo error of max(quantile, at_least), from the binomial error of its rank."""
        reach = 2 * np.sqrt(probability * (1 - probability) / self.replicates)
        low, high = np.clip([probability - reach, probability + reach], 0, 1)
        lower, upper = np.maximum(self.quantile([low, high]), at_least)
        return (upper - lower) / (high - low) * reach / 2
