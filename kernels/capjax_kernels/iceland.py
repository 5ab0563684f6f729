"""One replicate of Icelandic capelin from 15 January to spawning on 15 March, in kilotonnes.

The model is that of WKCAPELIN 3.5 and I03. Areas and predators are tuples of numbers, not short
axes, so that under vmap every array runs along the replicates. The order within a step is capjax's
choice. There is no western route, no correlation between cmax and chalf, and no error in the
predators' total biomass.
"""

import math
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from capjax_kernels import generator, quota
from capjax_kernels.feeding import Feeding, intake
from capjax_kernels.integration import below
from capjax_kernels.lattice import Multipliers, multipliers
from capjax_kernels.stream import Stream, standard_deviation
from capjax_kernels.types import Data

AREAS = ("east", "south", "southwest")
"""The parts of the spawning migration, in each of which predators meet the capelin."""

STEPS = 4
"""The time steps of the predation model, from 15 January to 15 March."""

MONTHS_PER_STEP = 0.5
"""The length of each of those steps."""

# A stock that rounding leaves a hair under B_lim has reached it.
_REACHED = 1 - 1e-10

ByArea = tuple[Float[Array, ""], ...]
"""One number for each of `AREAS`."""


class Assessment(NamedTuple):
    """The stock on 15 January: `shift` plus the sum over one row of `biomass`.

    Attributes:
        biomass: Each survey's bootstrap replicates, or its mean as one row, times its weight.
        cv: Of a lognormal factor with mean 1 on each survey.
    """

    biomass: Float[Data, "replicate survey"]
    cv: Float[Data, " survey"]
    shift: Float[Data, ""]


class Route(NamedTuple):
    """Where the fleet and the fish are in each step.

    Attributes:
        catch: The shares of the catch. All of them together add up to 1.
        onward: The share of the east's fish that then moves south, and of the south's southwest.
    """

    catch: Float[Data, "step area"]
    onward: Float[Data, "step 2"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Predation:
    """The predators, and the lower and upper ends of their type II parameters.

    Attributes:
        biomass: By the year whose spatial distribution is used.
        cmax: Capelin eaten per month at saturation, per unit of predator biomass.
        chalf: Predators that share one in each area feed as one stock, which saves divisions.
        normal: Whether to draw from the normal with that uniform's mean and variance, held at 0.
    """

    biomass: Float[Data, "year predator area"]
    cmax: Float[Data, "2 predator area"]
    chalf: Float[Data, "2 #predator area"]
    normal: bool = field(default=False, metadata={"static": True})


class Projection(NamedTuple):
    """All that the projection rests on. `taken` is the catch so far since 15 January."""

    assessment: Assessment
    route: Route
    predation: Predation
    taken: Float[Data, ""]
    blim: Float[Data, ""]


class World(NamedTuple):
    """One draw of all that is uncertain. `feeding` is that of whole stocks, by area and kind."""

    biomass: Float[Array, ""]
    feeding: tuple[tuple[Feeding, ...], ...]


class Outcome(NamedTuple):
    """What a catch leads to.

    Attributes:
        biomass: At the start and after each step. It is negative if the catch is not there.
        ssb: The last of them.
    """

    biomass: Float[Array, " step+1"]
    ssb: Float[Array, ""]
    eaten: Float[Array, " area"]


def draw(projection: Projection, stream: Stream) -> World:
    """Draws the stock, one year's predators, a cmax for each predator and a chalf for each area.

    A draw is a position within a range, so the ranges can still differ by predator and area.
    """
    assessment, predation = projection.assessment, projection.predation
    surveys = stream.choice("survey replicate", assessment.biomass)
    errors = stream.lognormal("survey", assessment.cv, assessment.cv.shape)
    stock = sum(surveys * errors, start=assessment.shift)

    years, kinds, areas = predation.biomass.shape
    year = stream.integers("predator year", years)
    rates = _positions(stream, "cmax", kinds, predation.normal)

    def feeding(area: tuple[Array, Array, Array, Array]) -> tuple[Feeding, ...]:
        predators, cmax, chalf, half = area
        appetites = [
            biomass.at[year].get(mode="clip") * _within(ends, rate)
            for biomass, ends, rate in zip(predators, cmax, rates, strict=True)
        ]
        pooled = [sum(appetites)] if len(chalf) == 1 else appetites
        return tuple(
            Feeding(appetite, _within(ends, half), response=2)
            for appetite, ends in zip(pooled, chalf, strict=True)
        )

    tables = (predation.biomass.T, predation.cmax.T, predation.chalf.T)
    stacked = lax.map(feeding, (*tables, _positions(stream, "chalf", areas, predation.normal)))
    by_area = tuple(jax.tree.map(itemgetter(area), stacked) for area in range(areas))
    return World(jnp.maximum(stock, 0), by_area)


def migrate(world: World, route: Route, catch: ArrayLike) -> Outcome:
    """The stock starts in the east. In each step and area it is fished, eaten, and moves on.

    B' = B - share C; then B'' = B' - min(B', sum of cmax B' / (chalf + B') / 2 over predators).
    The whole catch is always taken: an area that lacks it is left with a debt, which nothing feeds
    on and which counts against the other areas. I04's negative spawning stocks arise likewise.

    Example:
        >>> cod = (Feeding(cmax=40.0, chalf=0.0, response=2),)
        >>> stay = Route(jnp.array([[1.0, 0.0, 0.0]]), jnp.zeros((1, 2)))
        >>> round(float(migrate(World(jnp.asarray(500.0), (cod, cod, cod)), stay, 100.0).ssb))
        380
    """

    def step(state: tuple[ByArea, ByArea], now: Route) -> tuple[tuple[ByArea, ByArea], Array]:
        (east, south, southwest), eaten = state
        to_south, to_southwest = now.onward[0] * east, now.onward[1] * south
        moved = (east - to_south, south + to_south - to_southwest, southwest + to_southwest)
        fished = [biomass - catch * share for biomass, share in zip(moved, now.catch, strict=True)]
        lost = tuple(map(_eaten, fished, world.feeding))
        left = tuple(map(jnp.subtract, fished, lost))
        return (left, tuple(map(jnp.add, eaten, lost))), left[0] + left[1] + left[2]

    # Each step opens with the move that ends the one before, so that an area is one fused loop.
    arrivals = jnp.pad(route.onward[:-1], ((1, 0), (0, 0)))
    none = jnp.zeros_like(world.biomass)
    start: tuple[ByArea, ByArea] = ((world.biomass, none, none), (none, none, none))
    ((east, south, southwest), eaten), path = lax.scan(step, start, Route(route.catch, arrivals))
    return Outcome(jnp.append(world.biomass, path), east + south + southwest, jnp.stack(eaten))


def outcome(projection: Projection, world: World, catch: ArrayLike) -> Outcome:
    """The season of one replicate in which `catch` is taken, on top of what already has been."""
    return migrate(world, projection.route, projection.taken + catch)


def critical_catch(projection: Projection, world: World) -> Float[Array, ""]:
    """The further catch that leaves just B_lim in one replicate; negative if none does."""
    return quota.critical_catch(
        lambda catch: outcome(projection, world, catch).ssb, projection.blim, world.biomass
    )


def risk(projection: Projection, catch: ArrayLike, stream: Stream) -> Float[Array, ""]:
    """The probability of leaving under B_lim, given all draws but the first survey's error.

    The stock that the catch needs is one root. The risk of less is a lognormal tail or, if no
    survey has a CV, a share of the rows. `projection` must be in the order of `lattice_of`.
    """
    biomass, cv, shift = projection.assessment
    needed = stock_needed(projection, draw(projection, stream), catch) - shift
    surveys = stream.choice("survey replicate", biomass)
    lacking = needed - sum((surveys * stream.lognormal("survey", cv, cv.shape))[1:])
    variance, tiny = jnp.log1p(jnp.square(cv[0])), jnp.finfo(cv.dtype).tiny
    limit, mean = (generator.log(jnp.maximum(each, tiny)) for each in (lacking, surveys[0]))
    tail = jnp.where(
        lacking > 0, below(limit, mean - variance / 2, standard_deviation(variance)), 0
    )
    if len(biomass) == 1:
        return tail
    rows = jnp.searchsorted(biomass.sum(axis=1), needed).astype(tail.dtype)
    return jnp.where(cv.any(), tail, rows / len(biomass))


def stock_needed(projection: Projection, world: World, catch: ArrayLike) -> Float[Array, ""]:
    """The biomass on 15 January that leaves just B_lim after a further `catch`."""
    months = MONTHS_PER_STEP * len(projection.route.catch)
    most_eaten = months * sum(feeding.cmax for area in world.feeding for feeding in area)
    ample = projection.blim + projection.taken + catch + most_eaten
    return ample - quota.critical_catch(
        lambda less: outcome(projection, world._replace(biomass=ample - less), catch).ssb,
        _REACHED * projection.blim,
        ample,
    )


def lattice_of(projection: Projection) -> tuple[Projection, Multipliers]:
    """The projection with its most uncertain survey first, and the dimensions of its draws."""
    (biomass, cv, shift), (_, kinds, areas) = (
        projection.assessment,
        projection.predation.biomass.shape,
    )
    surveys, rows = np.argsort(-biomass.mean(axis=0) * cv), np.argsort(biomass.sum(axis=1))
    ordered = Assessment(biomass[rows][:, surveys], cv[surveys], shift)
    uniform, normal = {"survey replicate": 1, "predator year": 1}, {"survey": len(cv)}
    (normal if projection.predation.normal else uniform).update(cmax=kinds, chalf=areas)
    return projection._replace(assessment=ordered), multipliers(uniform, normal)


def _eaten(biomass: Array, predators: tuple[Feeding, ...]) -> Array:
    wanted = MONTHS_PER_STEP * sum(intake(biomass, feeding) for feeding in predators)
    # A comparison is one instruction, where jnp.minimum takes several to pass on either NaN.
    present = jnp.where(biomass > 0, biomass, 0)
    return jnp.where(wanted > present, present, wanted)


def _positions(stream: Stream, name: str, count: int, normal: bool) -> Float[Array, " count"]:
    if normal:
        return 0.5 + stream.normal(name, (count,)) / math.sqrt(12)
    return stream.uniform(name, (count,))


def _within(ends: Float[Array, "2"], position: Array) -> Array:
    return jnp.maximum(ends[0] + (ends[1] - ends[0]) * position, 0)
