"""Abundance near the bottom from trawl catches (WKCAPELIN BS2)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from capjax_kernels import survey
from capjax_kernels.stream import Stream
from capjax_kernels.survey import Abundance, Allocation, Sample
from capjax_kernels.types import Data


class Strata(NamedTuple):
    """The strata of a bottom-trawl survey.

    Attributes:
        area: In square nautical miles.
        lone_cv: The CV of a stratum that has one haul to resample, and 0 for the others; or None.
        hauls: Packed `survey.Hauls`, empty ones too, with `lengths` in fish per square mile.
    """

    area: Float[Data, " stratum"]
    lone_cv: Float[Data, " stratum"] | None
    stations: Sample
    hauls: Float[Data, "stratum haul row length"]


class SweptArea(NamedTuple):
    """A trawl survey, with the whole survey's share of each group at each length as `key`."""

    strata: Strata
    key: Float[Data, "group length"]


def allocation(
    hauls: Float[Array, "haul row length"], times: Float[Array, " haul"], area: Float[Array, ""]
) -> Allocation:
    """N(l) = area times the hauls' mean density in a stratum (BS2, eqs. 2 and 3)."""
    pooled = survey.pool(hauls, times)
    scale = survey.ratio(1e-9 * area, jnp.sum(times))
    return survey.allocate(scale * pooled.lengths, pooled)


def estimate(swept: SweptArea) -> Abundance:
    """Each stratum's abundance, from the survey as it was run."""
    strata = swept.strata
    times = survey.once_each(strata.stations, strata.hauls.shape[1], strata.area.dtype)
    return survey.each_stratum(allocation, swept.key, strata.hauls, times, strata.area)


def redraw(swept: SweptArea, stream: Stream) -> Abundance:
    """The survey's abundance with the hauls of each stratum resampled."""
    strata = swept.strata
    times = survey.resample(stream, "bottom hauls", strata.stations, strata.hauls.shape[1])
    area = strata.area
    if strata.lone_cv is not None:
        area *= stream.lognormal("lone bottom haul", strata.lone_cv, strata.area.shape)
    return survey.sum_strata(allocation, swept.key, strata.hauls, times, area)
