"""The Barents Sea advice inside a closed loop: the survey, and the rules that act on it."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Int32

from capjax_kernels import forecast, life_cycle
from capjax_kernels.closed_loop import Outcome
from capjax_kernels.engine import Plan, collect
from capjax_kernels.forecast import Forecast, Survey
from capjax_kernels.life_cycle import LifeCycle, State
from capjax_kernels.stream import Stream, standard_deviation
from capjax_kernels.types import Data

# How far under 0 a table follows the advice: enough to place the opening between two knots.
_DEEPEST_KT = 1024.0


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Adviser:
    """How the advice is computed.

    Attributes:
        forecast: With one CV for all ages, and cod whose mean predation ability is 1.
        allowed: How many of the forecast's `replicates` may fall short of the escapement.
    """

    forecast: Forecast
    allowed: Int32[Data, ""]
    replicates: int = field(metadata={"static": True})


class Model(NamedTuple):
    """The stock, its survey and its advice. The survey is lognormal at age, with mean `bias`."""

    life: LifeCycle
    adviser: Adviser
    survey_cv: Float[Data, ""]
    bias: Float[Data, ""]


class Assessment(NamedTuple):
    """What a rule knows in autumn.

    Attributes:
        biomass: The survey's maturing biomass, in kt.
        concentration: The CV of that total over the CV at age: 1 if all of it is of one age.
        cod: The estimated predation ability in the coming winter.
        stream: For the rule's own draws.
    """

    biomass: Float[Array, ""]
    concentration: Float[Array, ""]
    cod: Float[Array, ""]
    adviser: Adviser
    stream: Stream


class Table(NamedTuple):
    """The mean advice for one escapement, at knots of an assessment's first three fields."""

    knots: tuple[Float[Data, " biomass"], Float[Data, " concentration"], Float[Data, " cod"]]
    advice: Float[Data, "biomass concentration cod"]


def start(model: Model, stream: Stream) -> State:
    """The life cycle's start, as a stage of the loop."""
    return life_cycle.start(model.life, stream)


def observe(model: Model, state: State, year: Array, stream: Stream) -> tuple[State, Assessment]:
    """Surveys the capelin, with an independent error at each age."""
    now = life_cycle.conditions(model.life, state.place)
    errors = model.bias * stream.lognormal("capelin", model.survey_cv, (3,))
    at_age = life_cycle.maturing_biomass(state.stock, now) * errors
    return state, assess(model.adviser, at_age, now.ability, stream)


def assess(adviser: Adviser, at_age: Array, ability: Array, stream: Stream) -> Assessment:
    """From the surveyed biomass at age. The cod's estimate errs as the forecast takes it to."""
    total = at_age.sum()
    shares = at_age / jnp.where(total > 0, total, 1)
    concentration = standard_deviation(jnp.square(shares).sum())
    cod = ability * forecast.draw(adviser.forecast, stream).ability.mean()
    return Assessment(total, concentration, cod, adviser, stream)


def advance(
    model: Model, state: State, tac: Array, year: Array, stream: Stream
) -> tuple[State, Outcome]:
    """The life cycle's year, as a stage of the loop."""
    return life_cycle.advance(model.life, state, tac, stream)


def advice(seen: Assessment, escapement: ArrayLike, lowest: float = 0.0) -> Float[Array, ""]:
    """The largest whole catch that leaves the escapement within the risk limit (WKCAPELIN 2.1.8).

    It is found by bisection, on one set of new draws, and is `lowest` if no larger catch will do.
    A negative catch adds fish, which continues the advice smoothly under 0.
    """
    adviser = seen.adviser
    survey = Survey(seen.biomass[None, None], adviser.forecast.survey.cv * seen.concentration)
    inputs = adviser.forecast._replace(survey=survey)
    own = seen.stream.at(seen.stream.replicate)
    worlds = jax.vmap(lambda number: forecast.draw(inputs, replace(own, replicate=number)))(
        jnp.arange(adviser.replicates, dtype=jnp.uint32)
    )
    worlds = worlds._replace(ability=worlds.ability * seen.cod)
    january = jax.vmap(lambda world: forecast.autumn(inputs, world).end)(worlds)
    winters = jax.vmap(forecast.winter, (None, 0, 0, None))

    def narrow(bracket: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        low, high, trial = bracket
        short = winters(inputs, worlds, january, trial).end < escapement
        risky = jnp.sum(short, dtype=jnp.int32) > adviser.allowed
        low, high = jnp.where(risky, low, trial), jnp.where(risky, trial, high)
        return low, high, jnp.floor((low + high) / 2)

    # Many years are closed, and the first trial settles those.
    low = jnp.asarray(lowest, january.dtype)
    first = low, jnp.ceil(january.max()) + 1, low + 1
    return lax.while_loop(lambda ends: (ends[0] < ends[2]) & (ends[2] < ends[1]), narrow, first)[0]


def full_rule(escapement: Array, seen: Assessment, last_tac: Array, year: Array) -> Array:
    """The escapement rule, with a stochastic forecast of its own in every year."""
    return advice(seen, escapement)


def tabulated_rule(table: Table, seen: Assessment, last_tac: Array, year: Array) -> Array:
    """The escapement rule from a table, in whole kilotonnes."""
    return jnp.round(interpolate(table, seen))


def interpolate(table: Table, seen: Assessment) -> Float[Array, ""]:
    """The advice, interpolated linearly between the eight nearest knots, or extrapolated.

    Looking those up is several times as fast as weighing the whole table.
    """
    corner, parts = jnp.int32(0), []
    for knots, position in zip(table.knots, seen[:3], strict=True):
        piece = sum((position >= knot for knot in knots[1:-1]), jnp.int32(0))
        parts.append((position - _at(knots, piece)) * _at(1 / jnp.diff(knots), piece))
        corner = corner * len(knots) + piece
    flat = jnp.ravel(table.advice)

    def along(axis: int, offset: int) -> Array:
        if axis == len(parts):
            return _at(flat[offset:], corner)
        stride = math.prod(table.advice.shape[axis + 1 :])
        low, high = along(axis + 1, offset), along(axis + 1, offset + stride)
        return low + parts[axis] * (high - low)

    return along(0, 0)


def fraction_rule(fraction: Array, seen: Assessment, last_tac: Array, year: Array) -> Array:
    """A fixed share of the surveyed maturing biomass."""
    return fraction * seen.biomass


def tabulate(
    adviser: Adviser, escapements: np.ndarray, knots: tuple[np.ndarray, ...], plan: Plan
) -> Table:
    """A table for each escapement, as the mean of ``plan.replicates`` advices at each knot.

    Each knot has draws of its own, so that the table's Monte Carlo errors do not all lean one way.
    """
    grid = np.stack(np.meshgrid(*knots, indexing="ij"), axis=-1)
    points = grid.reshape(-1, len(knots))
    every = plan._replace(replicates=plan.replicates * len(points), block=1)
    found = collect(_advice_at_knot, (adviser, escapements, points), every)
    means = found.reshape(plan.replicates, *grid.shape[:-1], -1).mean(axis=0)
    biomass, concentration, cod = (np.tile(axis, (len(escapements), 1)) for axis in knots)
    return Table((biomass, concentration, cod), np.moveaxis(means, -1, 0))


def knot_weights(knots: Float[Array, " knot"], position: Array) -> Float[Array, " knot"]:
    """Each knot's weight in a linear interpolation. The first and last pieces run on."""
    order = np.arange(len(knots) - 1)
    passed = (position - knots[:-1]) / jnp.diff(knots)
    passed = jnp.where((passed < 0) & (order > 0), 0, passed)
    passed = jnp.where((passed > 1) & (order < order[-1]), 1, passed)
    return -jnp.diff(passed, prepend=1, append=0)


def _at(values: ArrayLike, index: Array) -> Array:
    return jnp.asarray(values).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _advice_at_knot(inputs: tuple[Adviser, Array, Array], stream: Stream) -> Array:
    adviser, escapements, points = inputs
    biomass, concentration, cod = points[stream.replicate % len(points)]
    # The loop draws from no substream of its start, so the table's draws are its own.
    seen = Assessment(biomass, concentration, cod, adviser, stream.at(0))
    return jax.vmap(lambda escapement: advice(seen, escapement, -_DEEPEST_KT))(escapements)
