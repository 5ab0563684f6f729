"""One replicate of the Barents Sea forecast (WKCAPELIN 2.1.8), in kilotonnes."""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Bool, Float

from capjax_kernels import quota, season
from capjax_kernels.feeding import Feeding
from capjax_kernels.stream import Stream, standard_deviation
from capjax_kernels.types import Data

KT_PER_MT = 1000.0

# A stock that rounding leaves a hair under the escapement has reached it.
_REACHED = 1 - 1e-10


class Survey(NamedTuple):
    """The maturing biomass at the start: one of its rows, with a normal error at each age.

    Attributes:
        scale: Factors for an incomplete survey, of which one is drawn.
    """

    biomass: Float[Data, "replicate age"]
    cv: Float[Data, " age"]
    scale: Float[Data, " factor"] | None = None


class Predators(NamedTuple):
    """The cod's predation ability, by the year whose Svalbard fractions are used and by month.

    Attributes:
        certain: The ability of the ages whose numbers are taken as known.
        uncertain: That of each other age, whose number has a lognormal error with `cv`.
    """

    certain: Float[Data, "year #3"]
    uncertain: Float[Data, "year #3 age"]
    cv: Float[Data, " age"]


class Fishery(NamedTuple):
    """When the catch is taken.

    Attributes:
        shares: The part of the catch under advice that falls in each step of the winter.
        autumn: Catch already taken in October, November and December.
        winter: Catch already taken in each step of the winter.
        duration: The part of each step that lies after the survey.
    """

    shares: Float[Data, "3 6"]
    autumn: Float[Data, "3"]
    winter: Float[Data, "3 6"]
    duration: Float[Data, "3 6"]


class Forecast(NamedTuple):
    """All that the forecast rests on.

    Attributes:
        annual_z: The autumn mortalities to draw from.
        feeding: The (cmax, chalf) pairs to draw from, in the report's units.
    """

    survey: Survey
    annual_z: Float[Data, " year"]
    predators: Predators
    feeding: Feeding
    fishery: Fishery
    escapement: Float[Data, ""]


class World(NamedTuple):
    """One draw of all that is uncertain. `feeding` is in the report's units."""

    biomass: Float[Array, ""]
    annual_z: Float[Array, ""]
    ability: Float[Array, "#3"]
    feeding: Feeding


class Outcome(NamedTuple):
    """What a catch leads to.

    Attributes:
        biomass: On the first of each month from October to April.
        ssb: The last of them.
        short: Whether the SSB is below the escapement.
    """

    biomass: Float[Array, "7"]
    ssb: Float[Array, ""]
    predation: Float[Array, ""]
    short: Bool[Array, ""]


def draw(forecast: Forecast, stream: Stream) -> World:
    """Draws a replicate's survey error, autumn mortality, cod and feeding parameters."""
    survey, predators = forecast.survey, forecast.predators
    # Independent normal errors at age add up to one normal error, so one draw serves them all.
    variance = jnp.sum(jnp.square(survey.biomass * survey.cv[None, :]), axis=1)
    mean, spread = stream.choice(
        "survey replicate", (survey.biomass.sum(axis=1), standard_deviation(variance))
    )
    certain, uncertain = stream.choice("svalbard", (predators.certain, predators.uncertain))
    errors = stream.lognormal("cod", predators.cv, predators.cv.shape)
    surveyed = jnp.maximum(mean + spread * stream.normal("survey"), 0)
    return World(
        biomass=surveyed * (1 if survey.scale is None else stream.choice("scale", survey.scale)),
        annual_z=stream.choice("mortality", forecast.annual_z),
        ability=certain + jnp.sum(uncertain * errors[None, :], axis=1),
        feeding=stream.choice("feeding", forecast.feeding),
    )


def outcome(forecast: Forecast, world: World, catch: ArrayLike) -> Outcome:
    """The season of one replicate in which `catch` is taken, on top of what already has been."""
    early = autumn(forecast, world)
    late = winter(forecast, world, early.end, catch)
    biomass = jnp.concatenate([world.biomass[None], early.months, late.months])
    return Outcome(biomass, late.end, late.eaten, late.end < _REACHED * forecast.escapement)


def critical_catch(forecast: Forecast, world: World) -> Float[Array, ""]:
    """The catch that leaves just the escapement in one replicate; negative if none does."""
    january = autumn(forecast, world).end
    return quota.critical_catch(
        lambda catch: winter(forecast, world, january, catch).end,
        _REACHED * forecast.escapement,
        ceiling=january,
    )


def autumn(forecast: Forecast, world: World) -> season.Autumn:
    """October to December in one replicate."""
    return season.autumn(world.biomass, world.annual_z / 12, forecast.fishery.autumn)


def winter(forecast: Forecast, world: World, january: Array, catch: ArrayLike) -> season.Winter:
    """January to March in one replicate, from the biomass `january`."""
    fishery, feeding = forecast.fishery, world.feeding
    in_kt = replace(
        feeding,
        cmax=feeding.cmax * KT_PER_MT,
        chalf=feeding.chalf * KT_PER_MT ** (feeding.response - 1),
    )
    return season.winter(
        january,
        fishery.winter,
        world.ability,
        in_kt,
        quota=catch,
        shares=fishery.shares,
        duration=fishery.duration,
    )
