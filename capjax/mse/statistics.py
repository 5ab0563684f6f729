"""Performance statistics of a closed loop, each with its Monte Carlo standard error."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax_kernels.closed_loop import Score

Values = NDArray[Any]


class Estimate(NamedTuple):
    """A statistic of each setting, and its Monte Carlo standard error."""

    value: Values
    error: Values


def estimates(scores: Score) -> dict[str, Estimate]:
    """The statistics by the names of their columns. Biomass and catch are taken to be in kt.

    The risks are ICES's: with p(y) the probability of a biomass under the limit in year y, risk 1
    is the mean of p(y) and risk 3 its maximum, and risk 2 is the probability of at least one such
    year. Years of a replicate are not independent, so errors come from the spread of replicates.
    Catch variability divides sums, and not each change by its catch, to stay finite in closures.
    """
    replicates, rules, years = scores.below.shape
    below = scores.below.view(np.uint8)
    times_below = np.einsum("rsy->rs", below, dtype=np.min_scalar_type(years))
    worst_year = below.sum(axis=0, dtype=np.int32).argmax(axis=1)
    return {
        "risk_1": mean(times_below / years),
        "risk_2": mean(times_below > 0),
        "risk_3": mean(scores.below[:, np.arange(rules), worst_year]),
        "mean_catch_kt": mean(scores.mean_catch),
        "catch_variability_percent": ratio_of_means(100 * scores.change, scores.level),
        "closure_percent": mean(100 * scores.closed / years),
        "capped_percent": mean(100 * scores.capped / years),
        "final_biomass_kt": mean(scores.final_biomass),
        "final_biomass_median_kt": _median(scores.final_biomass, replicates),
    }


def statistics(scores: Score) -> pd.DataFrame:
    """A row for each setting, with every statistic of `estimates`."""
    return as_table(estimates(scores))


def as_table(found: dict[str, Estimate]) -> pd.DataFrame:
    """A column for each statistic, followed by one for its error."""
    columns = {}
    for name, (value, error) in found.items():
        columns[name], columns[error_column(name)] = value, error
    return pd.DataFrame(columns)


def error_column(name: str) -> str:
    """The column of a statistic's standard error. The unit stays last.

    Example:
        >>> error_column("risk_1"), error_column("mean_catch_kt")
        ('risk_1_se', 'mean_catch_se_kt')
    """
    stem, _, unit = name.rpartition("_")
    return f"{stem}_se_{unit}" if unit in ("kt", "percent") else f"{name}_se"


def mean(values: Values) -> Estimate:
    """The mean over replicates, which are on the first axis."""
    spread = values.std(axis=0, ddof=1, dtype=float)
    return Estimate(values.mean(axis=0, dtype=float), spread / np.sqrt(len(values)))


def ratio_of_means(above: Values, below: Values) -> Estimate:
    """With its error by the delta method. It is 0 where both means are."""
    level = below.mean(axis=0, dtype=float)
    level[level == 0] = 1
    ratio = above.mean(axis=0, dtype=float) / level
    return Estimate(ratio, mean(above - ratio * below).error / level)


def _median(values: Values, replicates: int) -> Estimate:
    """The error is half the distance between the ranks one binomial s.d. to either side."""
    step = 0.5 / np.sqrt(replicates)
    low, middle, high = np.quantile(values, [0.5 - step, 0.5, 0.5 + step], axis=0).astype(float)
    return Estimate(middle, (high - low) / 2)
