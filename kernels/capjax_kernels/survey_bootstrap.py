"""A survey's estimate and one replicate of it: acoustic, swept-area, or both and their sum."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from capjax_kernels import acoustic, swept_area
from capjax_kernels.acoustic import Acoustic
from capjax_kernels.maturation import maturing_biomass
from capjax_kernels.stream import Stream
from capjax_kernels.survey import Abundance, ratio
from capjax_kernels.swept_area import SweptArea
from capjax_kernels.types import Data


class Classes(NamedTuple):
    """What the groups and length classes stand for.

    Attributes:
        age: 1 at the age of each group, and 0 at the others.
        maturing_length: The share maturing of each length class.
        maturing_group: 1 for a group that can be maturing, and 0 for one that is known not to be.
    """

    age: Float[Data, "group age"]
    maturing_length: Float[Data, " length"]
    maturing_group: Float[Data, " group"]


class Survey(NamedTuple):
    """The parts of a survey, which share their classes."""

    classes: Classes
    acoustic: Acoustic | None = None
    swept_area: SweptArea | None = None


class Totals(NamedTuple):
    """Billions and kt."""

    number: Float[Data, "*batch age"]
    biomass: Float[Data, "*batch age"]
    maturing: Float[Data, "*batch age"]
    at_length: Float[Data, "*batch length"]


def tally(found: Abundance, classes: Classes) -> Totals:
    """Sums a table by length and age. A length class has one mean weight, as in the advice."""
    at_length = found.numbers.sum(axis=0)
    numbers, weight = found.numbers.T, ratio(found.biomass, at_length)
    by_group = (
        numbers.sum(axis=0),
        maturing_biomass(numbers, weight, jnp.ones_like(weight)),
        maturing_biomass(numbers, weight, classes.maturing_length) * classes.maturing_group,
    )
    number, biomass, maturing = (jnp.dot(x, classes.age, precision="highest") for x in by_group)
    return Totals(number, biomass, maturing, at_length)


def estimate(survey: Survey) -> dict[str, tuple[Abundance, Totals, Totals]]:
    """For each part its table, its totals, and the totals of each stratum."""
    parts = {}
    if survey.acoustic is not None:
        parts["acoustic"] = acoustic.estimate(survey.acoustic)
    if survey.swept_area is not None:
        parts["swept_area"] = swept_area.estimate(survey.swept_area)

    def summed(strata: Abundance) -> tuple[Abundance, Totals, Totals]:
        whole = jax.tree.map(lambda part: part.sum(axis=0), strata)
        each = jax.vmap(tally, (0, None))(strata, survey.classes)
        return whole, tally(whole, survey.classes), each

    return {name: summed(strata) for name, strata in _with_composite(parts).items()}


def replicate(survey: Survey, stream: Stream) -> dict[str, Totals]:
    """The totals of each part in one resample of the whole survey."""
    parts = {}
    if survey.acoustic is not None:
        parts["acoustic"] = acoustic.redraw(survey.acoustic, stream)
    if survey.swept_area is not None:
        parts["swept_area"] = swept_area.redraw(survey.swept_area, stream)
    return {name: tally(found, survey.classes) for name, found in _with_composite(parts).items()}


def _with_composite(parts: dict[str, Abundance]) -> dict[str, Abundance]:
    """The composite adds the parts by length and age (WKCAPELIN BS2, section 2.4)."""
    if len(parts) == 1:
        return parts
    return parts | {"composite": jax.tree.map(jnp.add, *parts.values())}
