"""Features of a series of surveys that no operating model is fitted to, and a forecast's score.

Every function takes series along the last axis, so that one serves the history and its simulations.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

COLLAPSE_KT = 500
"""A maturing biomass under this counts as a collapse."""

RECOVERED_KT = 1000

Values = NDArray[Any]


def autocorrelation(series: Values, lag: int) -> Values:
    """Of log(1 + x). The 1 keeps a lost year class from outweighing all."""
    logs = np.log1p(series)
    logs = logs - logs.mean(axis=-1, keepdims=True)
    spread = np.square(logs).sum(axis=-1)
    return (logs[..., lag:] * logs[..., :-lag]).sum(axis=-1) / np.where(spread > 0, spread, 1)


def longest_run(flags: Values) -> Values:
    """The most true values in a row.

    Example:
        >>> int(longest_run(np.array([1, 0, 1, 1, 1, 0, 1, 1], bool)))
        3
    """
    count = flags.cumsum(axis=-1)
    return (count - np.maximum.accumulate(np.where(flags, 0, count), axis=-1)).max(axis=-1)


def collapses(biomass: Values) -> Values:
    """The number, depth, spacing and recovery time of the collapses in one series.

    A collapse begins under `COLLAPSE_KT` and lasts until a survey finds `RECOVERED_KT`. Depth is
    the mean of their lowest biomasses, spacing the mean time between their beginnings, and recovery
    the mean time from the lowest biomass to the end. No series is left out: with no collapse the
    depth is its least biomass and the recovery 0, with fewer than two the spacing is its length,
    and a collapse that is not over ends with the series.

    Example:
        >>> collapses(np.array([900.0, 400, 100, 600, 1200, 300, 200, 1500])).tolist()
        [2.0, 150.0, 4.0, 1.5]
    """
    spans, first = [], None
    for year, value in enumerate([*biomass.tolist(), np.inf]):
        if first is None and value < COLLAPSE_KT:
            first = year
        elif first is not None and value >= RECOVERED_KT:
            spans.append((first, first + int(biomass[first:year].argmin()), year))
            first = None
    if not spans:
        return np.array([0, biomass.min(), len(biomass), 0])
    begins, lowest, ends = np.transpose(spans)
    spacing = np.diff(begins).mean() if len(spans) > 1 else len(biomass)
    return np.array([len(spans), biomass[lowest].mean(), spacing, (ends - lowest).mean()])


def of_biomass(biomass: Values) -> dict[str, Values]:
    """The level and the persistence of series of maturing biomass, by name."""
    return {
        "Mean maturing biomass (kt)": biomass.mean(axis=-1),
        "Largest maturing biomass (kt)": biomass.max(axis=-1),
        "Smallest maturing biomass (kt)": biomass.min(axis=-1),
        "Biomass autocorrelation, 1 year": autocorrelation(biomass, 1),
        "Biomass autocorrelation, 5 years": autocorrelation(biomass, 5),
        f"Years under {COLLAPSE_KT} kt": (biomass < COLLAPSE_KT).sum(axis=-1),
        "Longest run of them": longest_run(biomass < COLLAPSE_KT),
    }


def of_surveys(biomass: Values) -> dict[str, Values]:
    """Those features, and the shape of the collapses and the largest steps."""
    count, depth, spacing, recovery = np.apply_along_axis(collapses, -1, biomass).T
    steps = np.diff(np.log1p(biomass))
    return of_biomass(biomass) | {
        "Number of collapses": count,
        "Depth of collapses (kt)": depth,
        "Years between collapses": spacing,
        "Years to recover": recovery,
        "Largest rise in a year (times)": np.exp(steps.max(axis=-1)),
        "Largest fall in a year (times)": np.exp(-steps.min(axis=-1)),
    }


def crps(draws: Values, outcome: Values) -> Values:
    """The continuous ranked probability score, E|X - y| - E|X - X'| / 2, for draws on axis 0.

    It is a proper score, in the unit of the outcome, and lower is better.

    Example:
        >>> float(crps(np.array([0.0, 2.0]), np.array(1.0)))
        0.5
    """
    count = len(draws)
    weights = (2 * np.arange(count) + 1 - count) / count**2
    return np.abs(draws - outcome).mean(axis=0) - weights @ np.sort(draws, axis=0)
