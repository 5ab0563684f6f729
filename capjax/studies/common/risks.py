"""Risks and quantiles from the engine's histograms."""

import numpy as np
from numpy.typing import ArrayLike

from capjax_kernels.engine import BINS, Distribution

QUANTILES = {"q05_kt": 0.05, "q25_kt": 0.25, "median_kt": 0.5, "q75_kt": 0.75, "q95_kt": 0.95}
"""The quantiles of a biomass that tables and fans show, by their columns."""


def share_below(distribution: Distribution, values: ArrayLike) -> np.ndarray:
    """The share of replicates below each value, with the axes of the quantity first.

    It is exact at the edges of the bins, and linear between them.
    """
    values, shares = np.asarray(values, float), distribution.below_edges
    found = np.empty(shares.shape[:-1] + values.shape)
    for at in np.ndindex(shares.shape[:-1]):
        low, high = distribution.minimum[at], distribution.maximum[at]
        edges = distribution.grid.low[at] + distribution.grid.width[at] * np.arange(BINS + 1)
        inside = np.interp(values, np.r_[low, edges.clip(low, high), high], np.r_[0, shares[at], 1])
        found[at] = np.where(values > low, inside, 0)
    return found


def risk_column(rate: float) -> str:
    """The column for the risk of exceeding an exploitation rate: ``risk_above_20``, in percent."""
    return f"risk_above_{100 * rate:.10g}"
