"""Performance statistics of a closed loop, each with its Monte Carlo standard error."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax_kernels.score import Score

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
    It is 0 for a constant catch or none, and 200% if no two years running are both open.
    """
    replicates, years, years_below = len(scores.below), scores.years, scores.years_below()
    return {
        "risk_1": mean(years_below, 1 / years),
        "risk_2": _share(np.count_nonzero(years_below, axis=0) / replicates, replicates),
        "risk_3": _share(scores.yearly_risk().max(axis=1), replicates),
        "mean_catch_kt": mean(scores.mean_catch),
        "catch_variability_percent": ratio_of_means(scores.change, scores.level, 100),
        "closure_percent": mean(scores.closed, 100 / years),
        "capped_percent": mean(scores.capped, 100 / years),
        "final_biomass_kt": mean(scores.final_biomass),
        "final_biomass_median_kt": _median(scores.final_biomass, replicates),
    }


def statistics(scores: Score) -> pd.DataFrame:
    """A row for each setting, with every statistic of `estimates`.

    The last column, ``failed_trajectories``, is the number of replicates that gave NaN or infinity.
    """
    return as_table(estimates(scores)).assign(failed_trajectories=scores.failures().sum(axis=0))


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


def mean(values: Values, scale: float = 1.0) -> Estimate:
    """`scale` times the mean over replicates, which are on the first axis."""
    count, centre = len(values), _sum(values) / len(values)
    squares = np.maximum(_sum(values, values) - count * centre**2, 0)
    return Estimate(scale * centre, scale * np.sqrt(squares / (count - 1) / count))


def ratio_of_means(above: Values, below: Values, scale: float = 1.0) -> Estimate:
    """`scale` times the ratio, with its error by the delta method. It is 0 where both means are."""
    count, level = len(above), _sum(below)
    level[level == 0] = count
    ratio = _sum(above) / level
    squares = _sum(above, above) - 2 * ratio * _sum(above, below) + ratio**2 * _sum(below, below)
    error = np.sqrt(np.maximum(squares, 0) * count / (count - 1)) / level
    return Estimate(scale * ratio, scale * error)


def _share(share: Values, replicates: int) -> Estimate:
    return Estimate(share, np.sqrt(share * (1 - share) / (replicates - 1)))


def _sum(*factors: Values) -> Values:
    """The sum of a product over replicates, in float64 and with no array in between."""
    return np.einsum(",".join("r..." for _ in factors) + "->...", *factors, dtype=float)


def _median(values: Values, replicates: int) -> Estimate:
    """The error is half the distance between the ranks one binomial s.d. to either side."""
    ranks = (replicates - 1) * (0.5 + np.array([-0.5, 0, 0.5]) / np.sqrt(replicates))
    # Only the values between these ranks need sorting.
    first, last = int(ranks[0]), int(np.ceil(ranks[2]))
    ordered = values.T.copy()
    ordered.partition(last)
    ordered[:, : last + 1].partition(first)
    middles = np.sort(ordered[:, first : last + 1])
    order = np.arange(first, last + 1)
    low, middle, high = np.transpose([np.interp(ranks, order, own) for own in middles])
    return Estimate(middle, (high - low) / 2)
