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
        assigned: What each haul's lengths are multiplied by in each unit; None if by 1 in all.
    """

    area: Float[Data, " stratum"]
    nasc: Float[Data, "stratum unit"]
    effort: Float[Data, "stratum unit"]
    lone_cv: Float[Data, " stratum"] | None
    units: Sample
    stations: Sample
    hauls: Float[Data, "stratum haul row length"]
    assigned: Float[Data, "stratum unit haul"] | None = None


class Echoes(NamedTuple):
    """A stratum's area times NASC by unit, where its units are `assigned` different hauls."""

    echo: Float[Data, "*stratum unit"]
    assigned: Float[Data, "*stratum unit haul"]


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
    echo: Float[Array, ""] | Echoes,
) -> Allocation:
    """N(l) = echo p(l) / sum p(l) sigma(l) in a stratum whose area times NASC is `echo`."""
    if isinstance(echo, Echoes):
        return _allocation_by_unit(acoustic, hauls, times, echo)
    pooled = survey.pool(hauls, times)
    scale = survey.ratio(1e-9 * echo, jnp.sum(pooled.lengths * acoustic.cross_section))
    return survey.allocate(scale * pooled.lengths, pooled)


def echoes(strata: Strata) -> Float[Array, " stratum"] | Echoes:
    """Each stratum's area times NASC, as `allocation` takes it."""
    if strata.assigned is None:
        return strata.area * jax.vmap(survey.weighted_mean)(strata.nasc, strata.effort)
    return _by_unit(strata, strata.area, strata.effort)


def estimate(acoustic: Acoustic) -> Abundance:
    """Each stratum's abundance, from the survey as it was run."""
    strata = acoustic.strata
    times = survey.once_each(strata.stations, strata.hauls.shape[1], strata.area.dtype)
    return survey.each_stratum(
        partial(allocation, acoustic), acoustic.key, strata.hauls, times, echoes(strata)
    )


def redraw(acoustic: Acoustic, stream: Stream) -> Abundance:
    """The survey's abundance with the units and the hauls of each stratum resampled."""
    strata = acoustic.strata
    times = survey.resample(stream, "acoustic hauls", strata.stations, strata.hauls.shape[1])
    area, units = strata.area, ("acoustic units", strata.units, strata.nasc.shape[1])
    if strata.lone_cv is not None:
        area = area * stream.lognormal("lone acoustic unit", strata.lone_cv, area.shape)
    echo: Array | Echoes
    if strata.assigned is None:
        picks = survey.draw(stream, *units)

        def drawn_sum(values: Array) -> Array:
            padded = jnp.pad(values, ((0, 0), (0, 1)))
            return jnp.take_along_axis(padded, picks, axis=1, mode="promise_in_bounds").sum(axis=1)

        echo = area * survey.ratio(drawn_sum(strata.nasc * strata.effort), drawn_sum(strata.effort))
    else:
        echo = _by_unit(strata, area, strata.effort * survey.resample(stream, *units))
    return survey.sum_strata(partial(allocation, acoustic), acoustic.key, strata.hauls, times, echo)


def _by_unit(strata: Strata, area: Data, effort: Data) -> Echoes:
    assert strata.assigned is not None
    share = survey.ratio(jnp.asarray(effort), jnp.sum(effort, axis=1, keepdims=True))
    return Echoes(area[:, None] * share * strata.nasc, strata.assigned)


def _allocation_by_unit(
    acoustic: Acoustic, hauls: Array, times: Array, units: Echoes
) -> Allocation:
    """Each unit has its own p(l). One whose hauls were all left out of the draw keeps them."""
    dot = partial(jnp.dot, precision="highest")
    lengths, drawn = survey.Hauls.unpack(hauls).lengths, units.assigned * times[None]
    weights = jnp.where(drawn.any(axis=1, keepdims=True), drawn, units.assigned)
    scale = survey.ratio(1e-9 * units.echo, dot(weights, dot(lengths, acoustic.cross_section)))
    amounts = dot(scale, weights)
    pooled = survey.pool(hauls, jnp.maximum(times, (amounts > 0).astype(times.dtype)))
    return survey.allocate(dot(amounts, lengths), pooled)
