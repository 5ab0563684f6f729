"""Abundance from echo integration along transects (WKCAPELIN BS0 and BS3)."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from capjax_kernels import survey
from capjax_kernels.stream import Stream
from capjax_kernels.survey import Abundance, Allocation, Sample
from capjax_kernels.types import Data


class Strata(NamedTuple):
    """The strata of an acoustic survey. A unit is a transect or a square.

    Attributes:
        area: In square nautical miles.
        nasc: Each unit's mean, in square metres per square nautical mile.
        effort: Each unit's weight in the stratum's mean.
        lone_cv: The CV of a stratum that has one unit to resample, and 0 for the others; or None.
        hauls: Packed `survey.Hauls`.
    """

    area: Float[Data, " stratum"]
    nasc: Float[Data, "stratum unit"]
    effort: Float[Data, "stratum unit"]
    lone_cv: Float[Data, " stratum"] | None
    units: Sample
    stations: Sample
    hauls: Float[Data, "stratum haul row length"]


class Acoustic(NamedTuple):
    """An acoustic survey, with the whole survey's share of each group at each length as `key`."""

    strata: Strata
    cross_section: Float[Data, " length"]
    key: Float[Data, "group length"]


def cross_section(length: ArrayLike, slope: ArrayLike, intercept: ArrayLike) -> Float[Array, "..."]:
    """4 pi 10^(TS / 10) in square metres, where TS = slope log10(length in cm) + intercept.

    Example:
        >>> round(float(cross_section(10.0, slope=20.0, intercept=-70.0)) * 1e4, 3)
        1.257
    """
    strength = jnp.add(jnp.multiply(slope, jnp.log10(length)), intercept)
    return 4 * math.pi * 10 ** (strength / 10)


def allocation(
    acoustic: Acoustic,
    hauls: Float[Array, "haul row length"],
    times: Float[Array, " haul"],
    echo: Float[Array, ""],
) -> Allocation:
    """N(l) = echo p(l) / sum p(l) sigma(l) in a stratum whose area times NASC is `echo`."""
    pooled = survey.pool(hauls, times)
    scale = survey.ratio(1e-9 * echo, jnp.sum(pooled.lengths * acoustic.cross_section))
    return survey.allocate(scale * pooled.lengths, pooled)


def estimate(acoustic: Acoustic) -> Abundance:
    """Each stratum's abundance, from the survey as it was run."""
    strata = acoustic.strata
    times = survey.once_each(strata.stations, strata.hauls.shape[1], strata.area.dtype)
    echo = strata.area * jax.vmap(survey.weighted_mean)(strata.nasc, strata.effort)
    return survey.each_stratum(
        partial(allocation, acoustic), acoustic.key, strata.hauls, times, echo
    )


def redraw(acoustic: Acoustic, stream: Stream) -> Abundance:
    """The survey's abundance with the units and the hauls of each stratum resampled."""
    strata = acoustic.strata
    picks = survey.draw(stream, "acoustic units", strata.units, strata.nasc.shape[1])
    times = survey.resample(stream, "acoustic hauls", strata.stations, strata.hauls.shape[1])

    def drawn_sum(values: Array) -> Array:
        padded = jnp.pad(values, ((0, 0), (0, 1)))
        return jnp.take_along_axis(padded, picks, axis=1, mode="promise_in_bounds").sum(axis=1)

    nasc = survey.ratio(drawn_sum(strata.nasc * strata.effort), drawn_sum(strata.effort))
    echo = strata.area * nasc
    if strata.lone_cv is not None:
        echo *= stream.lognormal("lone acoustic unit", strata.lone_cv, echo.shape)
    return survey.sum_strata(partial(allocation, acoustic), acoustic.key, strata.hauls, times, echo)
