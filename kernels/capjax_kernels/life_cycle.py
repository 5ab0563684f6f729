"""The Barents Sea capelin from one autumn survey to the next: an operating model, in kilotonnes.

Ages are 2, 3 and 4 or older. Maturing fish go through the forecast's season, spawn and die. With
m the share maturing, s the survival of the others and P the plateau of the recruitment curve,

    B(y) = sum over ages of N m w,
    N(y + 1, a + 1) = N(y, a) (1 - m) s,
    N(y + 1, 2) = P min(SSB(y - 1) / breakpoint, 1).

Each simulated year takes all its conditions from one year of the history. Those years come in
runs, by the stationary bootstrap, so that collapses keep their length and what went with them.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Int32

from capjax_kernels import forecast
from capjax_kernels.closed_loop import Outcome
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import Forecast, World
from capjax_kernels.recruitment import hockey_stick
from capjax_kernels.stream import Stream, Tree
from capjax_kernels.types import Data


class Conditions(NamedTuple):
    """What a survey year was like, but for the stock's size.

    Attributes:
        plateau: The billions at age 2 that ample spawners would have given.
        maturing: The share of each age that will spawn in spring.
        weight: Of maturing fish, in grams.
        survival: Of the other fish, until the next survey.
        annual_z: The mortality of maturing fish from October to December.
        ability: The cod's predation ability from January to March.
    """

    plateau: Float[Data, "..."]
    maturing: Float[Data, "... 3"]
    weight: Float[Data, "... 3"]
    survival: Float[Data, "..."]
    annual_z: Float[Data, "..."]
    ability: Float[Data, "..."]


class Stock(NamedTuple):
    """The stock on 1 October: billions at age, and the SSB of last year's spring and this one's."""

    numbers: Float[Data, "... 3"]
    parents: Float[Data, "... 2"]


class Catches(NamedTuple):
    """The catch of October to December by month, and that of January to March by step."""

    autumn: Float[Data, "... 3"]
    winter: Float[Data, "... 3 6"]


class LifeCycle(NamedTuple):
    """The operating model.

    Attributes:
        conditions: A row for each year of the history.
        stocks: The stock in each of those years.
        pool: The rows that simulated years are drawn from, in order.
        jump: The probability that a run of years ends.
        feeding: The cod's true feeding, in the report's units.
        forecast: That of the advice. The true fishery follows its calendar.
        least: The recruitment curve takes hypot(SSB, least), so that a lost SSB counts as this.
    """

    conditions: Conditions
    stocks: Stock
    pool: Int32[Data, " drawn"]
    jump: Float[Data, ""]
    breakpoint: Float[Data, ""]
    feeding: Feeding
    forecast: Forecast
    least: Float[Data, ""] = 0.0


class State(NamedTuple):
    """The stock, and the place in the pool of the year whose conditions it is in."""

    stock: Stock
    place: Int32[Array, ""]


class History(NamedTuple):
    """By survey year: billions at age 2, maturing biomass, and the season's catch and SSB."""

    recruits: Float[Data, "... year"]
    biomass: Float[Data, "... year"]
    catch: Float[Data, "... year"]
    ssb: Float[Data, "... year"]


def maturing_biomass(stock: Stock, now: Conditions) -> Float[Array, "3"]:
    """At age. Billions and grams give kt."""
    return stock.numbers * now.maturing * now.weight


def spawn(
    model: LifeCycle, biomass: Array, now: Conditions, tac: ArrayLike, fixed: Catches | None = None
) -> Outcome:
    """The SSB and catch of a season with a TAC, and with any `fixed` catches beside it."""
    calendar = model.forecast
    if fixed is not None:
        calendar = calendar._replace(fishery=calendar.fishery._replace(**fixed._asdict()))
    world = World(biomass, now.annual_z, now.ability, model.feeding)
    autumn = forecast.autumn(calendar, world)
    winter = forecast.winter(calendar, world, autumn.end, tac)
    return Outcome(winter.end, autumn.caught + winter.caught)


def age(model: LifeCycle, stock: Stock, ssb: Array, now: Conditions, then: Conditions) -> Stock:
    """The stock at the next survey, after a spring with `ssb`."""
    survivors = stock.numbers * (1 - now.maturing) * now.survival
    spawners = jnp.hypot(stock.parents[0], model.least)
    recruits = hockey_stick(spawners, model.breakpoint, then.plateau)
    return Stock(
        jnp.stack([recruits, survivors[0], survivors[1] + survivors[2]]),
        jnp.stack([stock.parents[1], ssb]),
    )


def conditions(model: LifeCycle, place: Array) -> Conditions:
    """The conditions of a place in the pool."""
    return _row(model.conditions, model.pool[place])


def start(model: LifeCycle, stream: Stream) -> State:
    """A year of the history at random, with the stock that it had."""
    place = stream.integers("year", len(model.pool))
    return State(_row(model.stocks, model.pool[place]), place)


def advance(model: LifeCycle, state: State, tac: Array, stream: Stream) -> tuple[State, Outcome]:
    """A year of the closed loop."""
    now, place = conditions(model, state.place), following(model, state.place, stream)
    outcome = spawn(model, maturing_biomass(state.stock, now).sum(), now, tac)
    stock = age(model, state.stock, outcome.biomass, now, conditions(model, place))
    return State(stock, place), outcome


def replay(model: LifeCycle, catches: Catches, rows: Int32[Array, " year"]) -> History:
    """The stock of the first of `rows`, carried through their conditions and catches."""

    def step(stock: Stock, pair: tuple[Array, Array]) -> tuple[Stock, History]:
        now, then = (_row(model.conditions, row) for row in pair)
        biomass = maturing_biomass(stock, now).sum()
        ssb, catch, _ = spawn(model, biomass, now, 0.0, _row(catches, pair[0]))
        return age(model, stock, ssb, now, then), History(stock.numbers[0], biomass, catch, ssb)

    return lax.scan(step, _row(model.stocks, rows[0]), (rows, jnp.roll(rows, -1)))[1]


def resampled(inputs: tuple[LifeCycle, Catches], stream: Stream) -> History:
    """A history as long as the real one, of years drawn as in the loop, each with its catch."""
    model, catches = inputs

    def step(place: Array, year: Array) -> tuple[Array, Array]:
        return following(model, place, stream.at(year)), place

    years = jnp.arange(len(catches.autumn), dtype=jnp.int32)
    return replay(model, catches, model.pool[lax.scan(step, start(model, stream).place, years)[1]])


def following(model: LifeCycle, place: Array, stream: Stream) -> Array:
    """Next year's place in the pool. The first follows the last, so all stay equally likely."""
    size = len(model.pool)
    jumps = stream.uniform("jump") < model.jump
    return jnp.where(jumps, stream.integers("year", size), (place + 1) % size)


def _row(table: Tree, row: Array) -> Tree:
    return jax.tree.map(lambda column: column[row], table)
