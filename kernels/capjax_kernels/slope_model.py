"""The operating model of the slope rule (Butterworth and Rademeyer, eqs. 4 to 11).

Ages, surveys and remembered years are tuples of scalars and not short arrays. Under vmap the
replicates and settings then make up whole arrays, which fill a CPU's vector registers.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int32

from capjax_kernels import generator
from capjax_kernels.age_structure import Schedule, grow_older, harvest_for, mid_year
from capjax_kernels.closed_loop import Outcome, Stages
from capjax_kernels.recruitment import beverton_holt
from capjax_kernels.slope_rule import Setting, slope_rule
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

Scalars = tuple[Array, ...]
Rule = Callable[[Setting, Array, Array, Array], Any]
"""``rule(setting, log_indices, last_tac, year)``, with years counted from the rule's first."""


class Parameters(NamedTuple):
    """An assessment's estimates. In an `OperatingModel` each has a first axis of replicates.

    Attributes:
        numbers: On 1 January of the first year.
        selectivity: With 1 for the most fished age (eq. 6).
        steepness: Of the Beverton-Holt curve through (`ssb0`, `r0`).
    """

    numbers: Float[Data, "... age"]
    selectivity: Float[Data, "... age"]
    m: Float[Data, "... age"]
    steepness: Float[Data, "..."]
    r0: Float[Data, "..."]
    ssb0: Float[Data, "..."]


class Surveys(NamedTuple):
    """What the surveys see, and how they err.

    Attributes:
        weight: q times selectivity times weight: the index that one fish gives.
        timing: The share of the year that has passed.
        sigma: The standard deviation of each year's new error, and `rho` the share that lasts.
        last_error: In the year before the first.
        log_history: The indices of the years before the first, as far back as the rule looks.
        missed: The probability that a survey fails in a year, or None.
    """

    weight: Float[Data, "survey age"]
    timing: Float[Data, " survey"]
    sigma: Float[Data, " survey"]
    rho: Float[Data, " survey"]
    last_error: Float[Data, " survey"]
    log_history: Float[Data, "survey year"]
    missed: Float[Data, ""] | None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OperatingModel:
    """A stock, its fishery and its surveys.

    Attributes:
        schedule: Its M and selectivity give way to those of the drawn `parameters`.
        start_sigma: The log-scale error of the first numbers (eq. 4).
        past_ssb: The SSB behind recruits that are still to come, oldest first.
        interim_catch: The catches of the years before the rule is first used.
        max_harvest: The highest harvest rate of the most fished age.
        window: The number of years whose indices the rule is given.
    """

    parameters: Parameters
    schedule: Schedule
    surveys: Surveys
    start_sigma: Float[Data, " age"]
    recruit_sigma: Float[Data, ""]
    past_ssb: Float[Data, " lag"]
    interim_catch: Float[Data, " interim"]
    max_harvest: Float[Data, ""]
    recruit_age: int = field(metadata={"static": True})
    window: int = field(metadata={"static": True})


class State(NamedTuple):
    """A replicate on 1 January. `log_indices` is by survey and year, oldest first."""

    parameters: Parameters
    numbers: Scalars
    past_ssb: Scalars
    errors: Float[Array, " survey"]
    log_indices: tuple[Scalars, ...]


class Observation(NamedTuple):
    """What is known when a TAC is set."""

    log_indices: Float[Array, "survey year"]
    interim_catch: Float[Array, " interim"]


def start(model: OperatingModel, stream: Stream) -> State:
    """Draws a replicate of the parameters, and errors in the numbers of young fish (eq. 4)."""
    drawn = stream.choice("parameters", model.parameters)
    errors = model.start_sigma * stream.normal("numbers", drawn.numbers.shape)
    return State(
        parameters=drawn,
        numbers=tuple(drawn.numbers * jnp.exp(errors)),
        past_ssb=tuple(model.past_ssb),
        errors=model.surveys.last_error,
        log_indices=tuple(map(tuple, model.surveys.log_history)),
    )


def observe(
    model: OperatingModel, state: State, year: Int32[Array, ""], stream: Stream
) -> tuple[State, Observation]:
    """The indices that are old enough to have reached the managers."""
    known = jnp.array([series[: model.window] for series in state.log_indices])
    return state, Observation(known, model.interim_catch)


def advance(
    model: OperatingModel, state: State, tac: Array, year: Int32[Array, ""], stream: Stream
) -> tuple[State, Outcome]:
    """Takes the TAC in mid-year (eqs. 7 and 8), surveys the stock, and adds recruits."""
    drawn, numbers = state.parameters, state.numbers
    schedule = replace(model.schedule, m=drawn.m, selectivity=drawn.selectivity)
    caught = mid_year(schedule.selectivity, schedule.m).caught
    exploitable = _total(numbers, caught * schedule.catch_weight)
    harvest, capped = harvest_for(tac, exploitable, model.max_harvest)

    def biomass(fish: Scalars, weight: Array, m_share: Array, f_share: Array) -> Array:
        """After a share of the year's M and of its catch: N exp(-m_share M) (1 - f_share S F)."""
        unfished = weight * jnp.exp(-m_share * schedule.m)
        fished = unfished * f_share * schedule.selectivity
        return _total(fish, unfished) - harvest * _total(fish, fished)

    spawning = schedule.maturity * schedule.stock_weight
    ssb = biomass(numbers, spawning, schedule.m_before_spawning, schedule.f_before_spawning)
    surveys = model.surveys
    expected = [
        biomass(numbers, weight, timing, timing)
        for weight, timing in zip(surveys.weight, surveys.timing, strict=True)
    ]
    errors, log_indices = _survey(surveys, state, expected, stream)

    survivors = [
        number * mid_year(harvest * selected, m).surviving
        for number, selected, m in zip(numbers, schedule.selectivity, schedule.m, strict=True)
    ]
    _, *older = grow_older(survivors, jnp.zeros_like(harvest), schedule.plus_group)
    parents, *past_ssb = (*state.past_ssb, ssb)
    if model.recruit_age == 0:
        parents = biomass(
            (jnp.zeros_like(harvest), *older),
            spawning,
            schedule.m_before_spawning,
            schedule.f_before_spawning,
        )
    recruits = beverton_holt(parents, drawn.steepness, drawn.r0, drawn.ssb0) * jnp.exp(
        model.recruit_sigma * stream.normal("recruits")
    )
    following = State(drawn, (recruits, *older), tuple(past_ssb), errors, log_indices)
    return following, Outcome(ssb, jnp.where(capped, harvest * exploitable, tac))


def _survey(
    surveys: Surveys, state: State, expected: Iterable[Array], stream: Stream
) -> tuple[Array, tuple[Scalars, ...]]:
    """ln I = ln(q B) + error, and error = rho (last error) + sigma z (eqs. 9 to 11)."""
    count = surveys.sigma.shape
    errors = surveys.rho * state.errors + surveys.sigma * stream.normal("surveys", count)
    least = jnp.finfo(errors.dtype).tiny
    new = [generator.log(jnp.maximum(x, least)) + e for x, e in zip(expected, errors, strict=True)]
    if surveys.missed is not None:
        missed = stream.uniform("missed", count) < surveys.missed
        new = [
            jnp.where(failed, series[-1], index)
            for failed, series, index in zip(missed, state.log_indices, new, strict=True)
        ]
    return errors, tuple((*old[1:], x) for old, x in zip(state.log_indices, new, strict=True))


def _total(numbers: Scalars, weights: Float[Array, " age"]) -> Array:
    first, *others = (number * weight for number, weight in zip(numbers, weights, strict=True))
    return sum(others, first)


@dataclass(frozen=True)
class _AfterInterim:
    """A rule that takes over after the interim catches. Equal rules share a compiled program."""

    rule: Rule

    def __call__(self, setting: Setting, seen: Observation, last_tac: Array, year: Array) -> Any:
        ruled = year - len(seen.interim_catch)
        last_tac = jnp.where(ruled == 0, setting.first_tac, last_tac)
        tac = self.rule(setting, seen.log_indices, last_tac, ruled)
        if not len(seen.interim_catch):
            return tac
        return jnp.where(ruled < 0, seen.interim_catch.at[year].get(mode="clip"), tac)


def stages(rule: Rule = slope_rule) -> Stages:
    """The closed loop of `rule`, whose first years are those of the interim catches."""
    return Stages(start, observe, _AfterInterim(rule), advance)
