"""Abundance from echo integration along transects (WKCAPELIN BS0 and BS3)."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from capjax_kernels import survey
from capjax_kernels.stream import Stream
from capjax_kernels.survey import Abundance, Hauls, Sample
from capjax_kernels.types import Data


class Strata(NamedTuple):
    """The strata of an acoustic survey. A unit is a transect or a square.

    Attributes:
        area: In square nautical miles.
        nasc: Each unit's mean, in square metres per square nautical mile.
        effort: Each unit's weight in the stratum's mean.
        lone_cv: The CV of a stratum that has one unit to resample; 0 for the others.
    """

    area: Float[Data, "*stratum"]
    nasc: Float[Data, "*stratum unit"]
    effort: Float[Data, "*stratum unit"]
    lone_cv: Float[Data, "*stratum"]
    units: Sample
    stations: Sample
    hauls: Hauls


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


def abundance(
    acoustic: Acoustic,
    stratum: Strata,
    unit_times: Float[Array, " unit"],
    haul_times: Float[Array, " haul"],
) -> Abundance:
    """N(l) = area NASC p(l) / sum p(l) sigma(l) in one stratum, shared among its fish."""
    pooled = survey.pool(stratum.hauls, haul_times)
    echo = stratum.area * survey.weighted_mean(stratum.nasc, unit_times * stratum.effort)
    scale = survey.ratio(1e-9 * echo, jnp.sum(pooled.lengths * acoustic.cross_section))
    return survey.allocate(scale * pooled.lengths, pooled, acoustic.key)


def estimate(acoustic: Acoustic) -> Abundance:
    """Each stratum's abundance, from the survey as it was run."""

    def one(stratum: Strata) -> Abundance:
        dtype = stratum.nasc.dtype
        units = survey.once_each(stratum.units, len(stratum.nasc), dtype)
        hauls = survey.once_each(stratum.stations, len(stratum.hauls.fish), dtype)
        return abundance(acoustic, stratum, units, hauls)

    return jax.vmap(one)(acoustic.strata)


def redraw(acoustic: Acoustic, stream: Stream) -> Abundance:
    """The survey's abundance with the units and the hauls of each stratum resampled."""

    def one(stratum: Strata, own: Stream) -> Abundance:
        units = survey.resample(own, "acoustic units", stratum.units, len(stratum.nasc))
        hauls = survey.resample(own, "acoustic hauls", stratum.stations, len(stratum.hauls.fish))
        area = stratum.area * own.lognormal("lone acoustic unit", stratum.lone_cv)
        return abundance(acoustic, stratum._replace(area=area), units, hauls)

    return survey.sum_strata(one, acoustic.strata, acoustic.key, stream)
