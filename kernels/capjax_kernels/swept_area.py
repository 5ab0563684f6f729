"""Abundance near the bottom from trawl catches (WKCAPELIN BS2)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from capjax_kernels import survey
from capjax_kernels.stream import Stream
from capjax_kernels.survey import Abundance, Hauls, Sample
from capjax_kernels.types import Data


class Strata(NamedTuple):
    """The strata of a bottom-trawl survey.

    Attributes:
        area: In square nautical miles.
        lone_cv: The CV of a stratum that has one haul to resample; 0 for the others.
        hauls: Empty ones too. Their `lengths` are fish per square nautical mile.
    """

    area: Float[Data, "*stratum"]
    lone_cv: Float[Data, "*stratum"]
    stations: Sample
    hauls: Hauls


class SweptArea(NamedTuple):
    """A trawl survey, with the whole survey's share of each group at each length as `key`."""

    strata: Strata
    key: Float[Data, "group length"]


def abundance(swept: SweptArea, stratum: Strata, times: Float[Array, " haul"]) -> Abundance:
    """N(l) = area times the hauls' mean density (BS2, eqs. 2 and 3), shared among the fish."""
    pooled = survey.pool(stratum.hauls, times)
    scale = survey.ratio(1e-9 * stratum.area, jnp.sum(times))
    return survey.allocate(scale * pooled.lengths, pooled, swept.key)


def estimate(swept: SweptArea) -> Abundance:
    """Each stratum's abundance, from the survey as it was run."""

    def one(stratum: Strata) -> Abundance:
        fish = stratum.hauls.fish
        return abundance(swept, stratum, survey.once_each(stratum.stations, len(fish), fish.dtype))

    return jax.vmap(one)(swept.strata)


def redraw(swept: SweptArea, stream: Stream) -> Abundance:
    """The survey's abundance with the hauls of each stratum resampled."""

    def one(stratum: Strata, own: Stream) -> Abundance:
        times = survey.resample(own, "bottom hauls", stratum.stations, len(stratum.hauls.fish))
        area = stratum.area * own.lognormal("lone bottom haul", stratum.lone_cv)
        return abundance(swept, stratum._replace(area=area), times)

    return survey.sum_strata(one, swept.strata, swept.key, stream)
