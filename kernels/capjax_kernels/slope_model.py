"""The operating model of the slope rule (Butterworth and Rademeyer, eqs. 4 to 11).

Ages, surveys and remembered years are tuples of scalars and not short arrays. Under vmap the
replicates and settings then make up whole arrays, which fill a CPU's vector registers.
"""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int32

from capjax_kernels import generator
from capjax_kernels.age_structure import Schedule, grow_older, mid_year, mid_year_catch
from capjax_kernels.closed_loop import Outcome, Stages
from capjax_kernels.recruitment import beverton_holt
from capjax_kernels.slope_rule import LogIndices, Setting, slope_rule
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

Scalars = tuple[Array, ...]
"""A short vector, held as separate numbers."""

Rule = Callable[[Setting, Any, Array, Array], Any]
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
        history: The indices of the years before the first, as far back as the rule looks.
        missed: The probability that a survey fails in a year, or None.
    """

    weight: Float[Data, "survey age"]
    timing: Float[Data, " survey"]
    sigma: Float[Data, " survey"]
    rho: Float[Data, " survey"]
    last_error: Float[Data, " survey"]
    history: Float[Data, "survey year"]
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
        pooled: Whether it is given one series, the mean log index less a constant, for all surveys.
            That has the surveys' mean slope, and takes one logarithm a year. No survey can
            then be missed, as its own last index is not kept.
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
    pooled: bool = field(default=False, metadata={"static": True})


class State(NamedTuple):
    """A replicate on 1 January.

    Attributes:
        indices: Last year's, by survey unless pooled.
        errors: Their log errors, by survey.
        reported: The log indices of the years before that, by survey and year, oldest first.
    """

    parameters: Parameters
    numbers: Scalars
    past_ssb: Scalars
    indices: Scalars
    errors: Scalars
    reported: tuple[Scalars, ...]


class Observation(NamedTuple):
    """What is known when a TAC is set."""

    log_indices: LogIndices
    interim_catch: Float[Array, " interim"]


def start(model: OperatingModel, stream: Stream) -> State:
    """Draws a replicate of the parameters, and errors in the numbers of young fish (eq. 4)."""
    drawn = stream.choice("parameters", model.parameters)
    errors = model.start_sigma * stream.normal("numbers", drawn.numbers.shape)
    *earlier, last = (_kept(model, indices) for indices in model.surveys.history.T)
    return State(
        parameters=drawn,
        numbers=tuple(drawn.numbers * jnp.exp(errors)),
        past_ssb=tuple(model.past_ssb),
        indices=last,
        errors=tuple(model.surveys.last_error),
        reported=tuple(zip(*(_logs(model, indices) for indices in earlier), strict=True)),
    )


def observe(
    model: OperatingModel, state: State, year: Int32[Array, ""], stream: Stream
) -> tuple[State, Observation]:
    """Files last year's indices, and hands the rule those that are old enough."""
    filed = [(*old, x) for old, x in zip(state.reported, _logs(model, state.indices), strict=True)]
    known = [series[: model.window] for series in filed]
    return (
        state._replace(reported=tuple(series[1:] for series in filed)),
        Observation(known if model.pooled else jnp.array(known), model.interim_catch),
    )


def advance(
    model: OperatingModel, state: State, tac: Array, year: Int32[Array, ""], stream: Stream
) -> tuple[State, Outcome]:
    """Takes the TAC in mid-year (eqs. 7 and 8), surveys the stock, and adds recruits."""
    drawn, numbers = state.parameters, state.numbers
    schedule = replace(model.schedule, m=drawn.m, selectivity=drawn.selectivity)
    caught = mid_year(schedule.selectivity, schedule.m).caught
    exploitable = _total(numbers, caught * schedule.catch_weight)
    harvest, catch = mid_year_catch(tac, exploitable, model.max_harvest)

    def biomass(fish: Scalars, weight: Array, m_share: Array, f_share: Array) -> Array:
        """After a share of the year's M and of its catch: N exp(-m_share M) (1 - f_share S F)."""
        unfished = weight * jnp.exp(-m_share * schedule.m)
        fished = unfished * f_share * schedule.selectivity
        return _total(fish, unfished) - harvest * _total(fish, fished)

    def spawners(fish: Scalars) -> Array:
        weight = schedule.maturity * schedule.stock_weight
        return biomass(fish, weight, schedule.m_before_spawning, schedule.f_before_spawning)

    designs = zip(model.surveys.weight, model.surveys.timing, strict=True)
    expected = tuple(biomass(numbers, weight, timing, timing) for weight, timing in designs)
    survivors = [
        number * mid_year(harvest * selected, m).surviving
        for number, selected, m in zip(numbers, schedule.selectivity, schedule.m, strict=True)
    ]
    unrecruited = grow_older(survivors, jnp.zeros_like(harvest), schedule.plus_group)
    ssb = spawners(numbers)
    parents, *past_ssb = (*state.past_ssb, ssb if model.recruit_age else spawners(unrecruited))
    luck = jnp.exp(model.recruit_sigma * stream.normal("recruits"))
    recruits = luck * beverton_holt(parents, drawn.steepness, drawn.r0, drawn.ssb0)
    state = state._replace(numbers=(recruits, *unrecruited[1:]), past_ssb=tuple(past_ssb))
    return _surveyed(model, state, expected, stream), Outcome(ssb, catch)


def _surveyed(model: OperatingModel, state: State, expected: Scalars, stream: Stream) -> State:
    """I = q B exp(error), and error = rho (last error) + sigma z (eqs. 9 to 11)."""
    surveys, indices, errors = model.surveys, [], []
    for at, last_error in enumerate(state.errors):
        error = surveys.rho[at] * last_error + surveys.sigma[at] * stream.normal(f"survey {at}")
        index = expected[at] * jnp.exp(error)
        if surveys.missed is not None:
            failed = stream.uniform(f"missed {at}") < surveys.missed
            index = jnp.where(failed, state.indices[at], index)
        indices.append(index)
        errors.append(error)
    return state._replace(indices=_kept(model, indices), errors=tuple(errors))


def _kept(model: OperatingModel, indices: Iterable[Array]) -> Scalars:
    """A year's indices or, if pooled, their product, on a scale on which it cannot overflow."""
    if not model.pooled:
        return tuple(indices)
    scales = 1 / model.surveys.history[:, -1]
    return (reduce(operator.mul, (x * scale for x, scale in zip(indices, scales, strict=True))),)


def _logs(model: OperatingModel, kept: Scalars) -> Scalars:
    """The log indices, or their mean. Those of an extinct stock stay finite."""
    surveys_in_each = len(model.surveys.rho) // len(kept)
    least = jnp.finfo(kept[0].dtype).tiny
    return tuple(generator.log(jnp.maximum(index, least)) / surveys_in_each for index in kept)


def _total(numbers: Scalars, weights: Float[Array, " age"]) -> Array:
    return reduce(operator.add, (n * w for n, w in zip(numbers, weights, strict=True)))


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
