"""One replicate of the Barents Sea forecast (WKCAPELIN 2.1.8), in kilotonnes."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike
from jaxtyping import Array, Bool, Float

from capjax_kernels import quota, season
from capjax_kernels.feeding import Feeding
from capjax_kernels.integration import below
from capjax_kernels.lattice import Multipliers, multipliers
from capjax_kernels.stream import Stream, standard_deviation
from capjax_kernels.types import Data

KT_PER_MT = 1000.0
"""Kilotonnes in a million tonnes."""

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
        feeding: The estimates of cmax and chalf to draw from, in the report's units.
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
    mean, spread, scale = _survey(forecast.survey, stream)
    certain, uncertain = stream.choice("svalbard", forecast.predators[:2])
    errors = stream.lognormal("cod", forecast.predators.cv, forecast.predators.cv.shape)
    return World(
        biomass=jnp.maximum(mean + spread * stream.normal("survey"), 0) * scale,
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


def risk(forecast: Forecast, catch: ArrayLike, stream: Stream) -> Float[Array, ""]:
    """The probability of falling short, given one draw of the cod and their feeding.

    The January biomass that the catch needs is one root. Autumn is linear in the surveyed biomass,
    so the risk is a normal tail for each mortality, and is averaged over all of them.
    """
    world, (mean, spread, scale) = draw(forecast, stream), _survey(forecast.survey, stream)
    january, taken = january_needed(forecast, world, catch), jnp.asarray(forecast.fishery.autumn)

    def add(total: Array, annual_z: Array) -> tuple[Array, None]:
        from_nothing, from_one = (
            season.autumn(start, annual_z / 12, taken, floor=False).end
            for start in jnp.arange(2, dtype=annual_z.dtype)
        )
        october = (january - from_nothing) * (1 / (from_one - from_nothing))
        return total + below(october, scale * mean, scale * spread), None

    return lax.scan(add, jnp.zeros_like(january), forecast.annual_z)[0] / len(forecast.annual_z)


def january_needed(forecast: Forecast, world: World, catch: ArrayLike) -> Float[Array, ""]:
    """The biomass on 1 January that leaves just the escapement after `catch`."""
    escapement, fishery = _REACHED * forecast.escapement, forecast.fishery
    most_eaten = KT_PER_MT * world.feeding.cmax * jnp.sum(world.ability * fishery.duration.mean(1))
    ample = forecast.escapement + catch + fishery.winter.sum() + most_eaten
    return ample - quota.critical_catch(
        lambda less: winter(forecast, world, ample - less, catch).end, escapement, ample
    )


def lattice_of(forecast: Forecast) -> tuple[Forecast, Multipliers]:
    """The forecast with what it draws from in order, and the dimensions of its draws.

    Any order is right. One in which neighbours are alike makes a lattice far more precise.
    """
    survey, feeding = forecast.survey, forecast.feeding
    stock = 2 * forecast.escapement / KT_PER_MT
    hungry = np.argsort(feeding.cmax / (feeding.chalf + stock ** (feeding.response - 1)))
    ordered = forecast._replace(
        survey=survey._replace(biomass=survey.biomass[np.argsort(survey.biomass.sum(axis=1))]),
        annual_z=np.sort(forecast.annual_z),
        feeding=jax.tree.map(lambda column: column[hungry], feeding),
    )
    chosen = dict.fromkeys(("feeding", "survey replicate", "mortality", "scale", "svalbard"), 1)
    return ordered, multipliers(chosen, {"survey": 1, "cod": len(forecast.predators.cv)})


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


def _survey(survey: Survey, stream: Stream) -> tuple[Array, Array, Any]:
    """The mean and standard deviation of the maturing biomass, and the factor on it."""
    # Independent normal errors at age add up to one normal error, so one draw serves them all.
    variance = jnp.sum(jnp.square(survey.biomass * survey.cv[None, :]), axis=1)
    mean, spread = stream.choice(
        "survey replicate", (survey.biomass.sum(axis=1), standard_deviation(variance))
    )
    return mean, spread, 1 if survey.scale is None else stream.choice("scale", survey.scale)
