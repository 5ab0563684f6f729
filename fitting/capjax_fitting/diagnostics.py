"""Whether Markov chains can be trusted: rank-normalised split R-hat and effective sample sizes.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), which Stan and
ArviZ also use. They are computed once, on the host, so they are in NumPy and compile nothing.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from capjax_fitting.problem import Floats

MOST_RHAT = 1.01
"""Every quantity's R-hat must be under this."""

LEAST_ESS = 400
"""Every quantity's effective sample sizes must be over this."""

MOST_DIVERGENT = 0.005
"""The share of the transitions that may diverge."""

FEWEST_DRAWS = 8
"""The draws in a chain below which there are no diagnostics."""

_VALUES_AT_ONCE = 2**16
_TAILS = (0.05, 0.95)


class Diagnostics(NamedTuple):
    """A value for each quantity. It is NaN if the draws are too few, all equal or not all finite.

    Attributes:
        rhat: The larger of the R-hats of the draws and of their distances from the median.
        ess_bulk: The number of independent draws that would give the centre as precisely.
        ess_tail: The same for the 5% or the 95% point, whichever is less.
    """

    rhat: Floats
    ess_bulk: Floats
    ess_tail: Floats


class Grade(NamedTuple):
    """The worst diagnostics of a run. One that is NaN counts as a failure."""

    max_rhat: float
    min_ess: float
    divergences: int
    transitions: int

    @property
    def mixed(self) -> bool:
        """Whether the chains agree with each other."""
        return self.max_rhat < MOST_RHAT

    @property
    def long_enough(self) -> bool:
        """Whether every quantity has enough effective draws for a 95% interval."""
        return self.min_ess > LEAST_ESS

    @property
    def stable(self) -> bool:
        """Whether few transitions diverged."""
        return self.divergences <= MOST_DIVERGENT * self.transitions

    @property
    def ok(self) -> bool:
        """Whether the draws can be used."""
        return self.mixed and self.long_enough and self.stable


def diagnose(draws: ArrayLike) -> Diagnostics:
    """The diagnostics of an array (chain, draw, quantity).

    Example:
        >>> independent = np.random.default_rng(0).normal(size=(4, 1000, 2))
        >>> grade(diagnose(independent), divergences=0, transitions=4000).ok
        True
    """
    series = np.moveaxis(np.asarray(draws, float), -1, 0)
    count, chains, length = series.shape
    found = np.full((3, count), np.nan)
    if length >= FEWEST_DRAWS:
        varied = np.isfinite(series).all(axis=(1, 2)) & (series != series[:, :1, :1]).any((1, 2))
        usable, scores = np.flatnonzero(varied), _normal_scores(chains * (length - length % 2))
        step = max(1, _VALUES_AT_ONCE // (chains * length))
        for first in range(0, len(usable), step):
            block = usable[first : first + step]
            with np.errstate(divide="ignore", invalid="ignore"):
                found[:, block] = _diagnose(np.ascontiguousarray(series[block]), scores)
    return Diagnostics(*found)


def grade(diagnostics: Diagnostics, divergences: int, transitions: int) -> Grade:
    """The grade of a run, in which `transitions` counts those that were thinned away too."""
    sizes = np.minimum(diagnostics.ess_bulk, diagnostics.ess_tail)
    return Grade(float(diagnostics.rhat.max()), float(sizes.min()), divergences, transitions)


def _diagnose(series: Floats, scores: Floats) -> Diagnostics:
    """For an array (quantity, chain, draw), like all that follow."""
    half = series.shape[-1] // 2
    halves = np.concatenate([series[..., :half], series[..., -half:]], axis=1)
    bulk = _by_rank(halves, scores)
    folded = _by_rank(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)), scores)
    points = np.quantile(series, _TAILS, axis=(1, 2), keepdims=True)
    tails = [_effective_size((halves <= point).astype(float)) for point in points]
    return Diagnostics(np.fmax(_rhat(bulk), _rhat(folded)), _effective_size(bulk), np.fmin(*tails))


def _normal_scores(count: int) -> Floats:
    """Blom's scores for the ranks 1, 1.5, 2, ..., `count`."""
    shares = (np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4)
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))


def _by_rank(series: Floats, scores: Floats) -> Floats:
    """Replaces each draw by the normal score of its rank. Equal draws share their mean rank."""
    pooled = series.reshape(len(series), -1)
    scored = np.empty_like(pooled)
    for values, row in zip(pooled, scored, strict=True):
        order = np.argsort(values)
        edges = np.flatnonzero(np.diff(values[order], prepend=-np.inf, append=np.inf))
        row[order] = np.repeat(scores[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return scored.reshape(series.shape)


def _variances(series: Floats) -> tuple[Floats, Floats]:
    """The variance within a chain, and the estimate of the posterior's variance from all."""
    within = series.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / series.shape[2]) + series.mean(axis=2).var(axis=1, ddof=1)


def _rhat(series: Floats) -> Floats:
    within, pooled = _variances(series)
    return np.sqrt(pooled / within)


def _effective_size(series: Floats) -> Floats:
    """The draws over their autocorrelation time, by Geyer's (1992) initial monotone sequence."""
    count, chains, length = series.shape
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(series - series.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power, padded)[:, : (length - 1) // 2 * 2] / length
    within, pooled = _variances(series)
    correlation = 1 - (within[:, None] - covariance) / pooled[:, None]
    correlation[:, 0] = 1
    even, sums = correlation[:, ::2], correlation[:, ::2] + correlation[:, 1::2]
    falling = np.minimum.accumulate(sums[:, :-1], axis=1)
    # The first even lag after the sequence lessens the estimate's variance in antithetic chains.
    rest = even[np.arange(count), (falling > 0).sum(axis=1)]
    time = 2 * np.maximum(falling, 0).sum(axis=1) - 1 + np.maximum(rest, 0)
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
