"""The operating model that the life-cycle fit drives: each trajectory takes one posterior draw.

Ages, the season and the recruitment curve are those of `life_cycle`. In place of a historical
year's recruitment, mortality and survey it has the draw's own processes:

    M(y) = median_m exp(d(y)),      P(y) = min(plateau exp(e(y)), largest),
    surveyed = true exp(u(y)),

where d and e are stationary AR(1) series, and u is normal or Student's t with 4 degrees of freedom.
The cod, maturity and weights are not in the fit. They come from runs of historical years, and the
last two are moved from that year's density D to the simulated one:

    logit m(age 2) += b log(D / D(year)),      log w(age) += c(age) log(D / D(year)).
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int32

from capjax_kernels import escapement, generator, life_cycle
from capjax_kernels.closed_loop import Outcome
from capjax_kernels.escapement import Adviser, Assessment
from capjax_kernels.feeding import Feeding
from capjax_kernels.life_cycle import Conditions, LifeCycle, Stock
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data


class Series(NamedTuple):
    """A stationary AR(1) about 0, with its marginal standard deviation and its present value."""

    sd: Float[Data, "..."]
    rho: Float[Data, "..."]
    value: Float[Data, "..."]

    def following(self, shock: Array) -> "Series":
        """The series a year later, after a standard normal shock."""
        innovation = self.sd * jnp.sqrt(1 - jnp.square(self.rho))
        return self._replace(value=self.rho * self.value + innovation * shock)


class Draw(NamedTuple):
    """A posterior draw of the parameters.

    Attributes:
        feeding: The cod's true feeding, in the report's units.
        plateau: The median billions at age 2 from ample spawners.
        largest: The most billions that a year class can number.
    """

    feeding: Feeding
    survey_sd: Float[Data, "..."]
    median_m: Float[Data, "..."]
    plateau: Float[Data, "..."]
    breakpoint: Float[Data, "..."]
    largest: Float[Data, "..."]


class State(NamedTuple):
    """A trajectory on 1 October.

    Attributes:
        before: The billions of all ages a year earlier.
        mortality: The deviation of log M in the coming year.
        recruitment: The log deviation of the year class that is now of age 2.
        place: In the pool, of the year that gives the cod, maturity and weights.
    """

    draw: Draw
    stock: Stock
    before: Float[Data, "..."]
    mortality: Series
    recruitment: Series
    place: Int32[Data, "..."]


class Crowding(NamedTuple):
    """How maturity and weight follow the density: the mean billions at two surveys running.

    Attributes:
        density: That of each historical year. A simulated one counts only within their range.
        maturing: The slope of the logit of the share maturing at age 2, on log density.
        weight: The slope of each age's log weight.
    """

    density: Float[Data, " year"]
    maturing: Float[Data, ""]
    weight: Float[Data, "3"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Model:
    """The stock, its survey and its advice.

    Attributes:
        life: The historical years, and the fishery's calendar.
        survey_cv: If given, a lognormal error at each age takes the place of the fitted error.
        bias: A factor on every survey.
        starts: A row for each posterior draw. Their `place` is drawn anew.
        student: Whether the fitted error has Student's tails.
    """

    life: LifeCycle
    adviser: Adviser
    survey_cv: Float[Data, ""] | None
    bias: Float[Data, ""]
    starts: State
    crowding: Crowding
    student: bool = field(metadata={"static": True})


def start(model: Model, stream: Stream) -> State:
    """One posterior draw, with the stock that it estimates."""
    return stream.choice("draw", model.starts)._replace(
        place=stream.integers("year", len(model.life.pool))
    )


def conditions(model: Model, state: State) -> Conditions:
    """The coming year, from the draw's processes and a historical year at the present density."""
    draw, crowding = state.draw, model.crowding
    past = life_cycle.conditions(model.life, state.place)
    density = (state.before + state.stock.numbers.sum()) / 2
    density = jnp.clip(density, crowding.density.min(), crowding.density.max())
    shift = generator.log(density / crowding.density[model.life.pool[state.place]])
    odds = past.maturing[0] * jnp.exp(crowding.maturing * shift)
    annual_m = draw.median_m * jnp.exp(state.mortality.value)
    return past._replace(
        plateau=_plateau(draw, state.recruitment),
        maturing=jnp.stack([odds / (odds + 1 - past.maturing[0]), *past.maturing[1:]]),
        weight=past.weight * jnp.exp(crowding.weight * shift),
        survival=jnp.exp(-annual_m),
        annual_z=annual_m,
    )


def observe(model: Model, state: State, year: Array, stream: Stream) -> tuple[State, Assessment]:
    """Surveys the capelin with the error that the draw estimates, which all ages share."""
    if model.survey_cv is None:
        error = jnp.exp(state.draw.survey_sd * _deviate(stream, model.student))
    else:
        error = stream.lognormal("capelin", model.survey_cv, (3,))
    now = conditions(model, state)
    at_age = life_cycle.maturing_biomass(state.stock, now) * (model.bias * error)
    return state, escapement.assess(model.adviser, at_age, now.ability, stream)


def advance(
    model: Model, state: State, tac: Array, year: Array, stream: Stream
) -> tuple[State, Outcome]:
    """A year of the closed loop."""
    draw, stock, now = state.draw, state.stock, conditions(model, state)
    life = model.life._replace(feeding=draw.feeding, breakpoint=draw.breakpoint)
    outcome = life_cycle.spawn(life, life_cycle.maturing_biomass(stock, now).sum(), now, tac)
    recruitment = state.recruitment.following(stream.normal("recruitment"))
    then = now._replace(plateau=_plateau(draw, recruitment))
    return State(
        draw,
        life_cycle.age(life, stock, outcome.biomass, now, then),
        stock.numbers.sum(),
        state.mortality.following(stream.normal("mortality")),
        recruitment,
        life_cycle.following(life, state.place, stream),
    ), outcome


def _plateau(draw: Draw, recruitment: Series) -> Array:
    return jnp.minimum(draw.plateau * jnp.exp(recruitment.value), draw.largest)


def _deviate(stream: Stream, student: bool) -> Array:
    """A chi-squared with 4 degrees of freedom is -2 log of the product of two uniforms."""
    normal = stream.normal("survey error")
    if not student:
        return normal
    product = stream.uniform("survey tail") * stream.uniform("survey tail again")
    return normal / jnp.sqrt(-generator.log(product) / 2)
