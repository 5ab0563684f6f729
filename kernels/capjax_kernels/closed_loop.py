"""The closed loop of a management strategy evaluation: observe, set a TAC, fish, and repeat.

Years run under ``lax.scan``, rule settings under ``vmap`` and replicates under the engine. The
streams do not depend on the setting, so every setting meets the same random numbers, and these are
drawn once for all.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int32, PyTree

from capjax_kernels.engine import Plan, collect
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

_BLOCKS_PER_CALL = 8
_CHECKED_TOGETHER = 64 * _BLOCKS_PER_CALL


class Outcome(NamedTuple):
    """What the operating model reports of a year.

    Attributes:
        biomass: The biomass that is judged against the limit, such as the SSB.
        catch: What could be taken of the TAC. The model caps it, and the loop counts that.
        extra: Anything else that is to be kept in the paths.
    """

    biomass: Float[Array, ""]
    catch: Float[Array, ""]
    extra: PyTree = ()


class Stages(NamedTuple):
    """The functions of a loop, each for one replicate and one setting. Years count from 0.

    `start` gets a stream of its own, and `observe` and `advance` a new one each year. A rule that
    draws random numbers takes a stream from its observation.

    Attributes:
        start: ``(model, stream) -> state``. The state also holds the surveys' memory.
        observe: ``(model, state, year, stream) -> (state, observation)``.
        rule: ``(setting, observation, last_tac, year) -> tac``. A negative TAC closes the fishery.
        advance: ``(model, state, tac, year, stream) -> (state, Outcome)``.
    """

    start: Callable[[Any, Stream], PyTree]
    observe: Callable[[Any, Any, Array, Stream], tuple[PyTree, PyTree]]
    rule: Callable[[Any, Any, Array, Array], Any]
    advance: Callable[[Any, Any, Array, Array, Stream], tuple[PyTree, Outcome]]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Loop:
    """A closed loop and the rule settings to compare in it.

    Attributes:
        model: The operating model's parameters, for the stages.
        settings: A pytree with one row for each setting of the rule.
        limit: The biomass under which the stock is at risk.
        last_tac: The TAC of the year before the first.
        burn_in: The first years, which are left out of the scores.
    """

    stages: Stages = field(metadata={"static": True})
    model: PyTree
    settings: PyTree
    years: int = field(metadata={"static": True})
    limit: Float[Data, ""]
    last_tac: Float[Data, ""] = 0.0
    burn_in: int = field(default=0, metadata={"static": True})

    @property
    def size(self) -> int:
        """The number of settings."""
        return len(jax.tree.leaves(self.settings)[0])


class Path(NamedTuple):
    """A replicate year by year. Under `simulate` the axes are replicate, setting and year."""

    tac: Float[Data, "... year"]
    catch: Float[Data, "... year"]
    biomass: Float[Data, "... year"]
    extra: PyTree


class Score(NamedTuple):
    """A replicate after the burn-in. Under `simulate` the first axes are replicate and setting.

    Attributes:
        below: Whether the biomass is under the limit, in each year.
        change: The sum of |C(y) - C(y - 1)|.
        level: The sum of (C(y) + C(y - 1)) / 2.
        closed: The number of years with a TAC of 0.
        open_below: The number of the other years in which the biomass is under the limit.
        capped: The number of years whose TAC could not all be taken.
        fault: The first value that is not finite, burn-in included: 2 y for the TAC of year y,
            2 y + 1 for its outcome, and twice the number of years if there is none.
    """

    below: Bool[Data, "... year"]
    mean_catch: Float[Data, "..."]
    change: Float[Data, "..."]
    level: Float[Data, "..."]
    final_biomass: Float[Data, "..."]
    closed: Int32[Data, "..."]
    open_below: Int32[Data, "..."]
    capped: Int32[Data, "..."]
    fault: Int32[Data, "..."]


class LoopError(ArithmeticError):
    """A rule or an operating model gave NaN or infinity. All positions count from 0."""

    def __init__(self, stage: str, year: int, replicate: int, setting: int) -> None:
        super().__init__(stage, year, replicate, setting)
        self.stage, self.year, self.replicate, self.setting = stage, year, replicate, setting

    def __str__(self) -> str:
        return (
            f"the {self.stage} gave NaN or infinity in year {self.year} of replicate "
            f"{self.replicate}, under setting {self.setting}"
        )


def path(loop: Loop, setting: PyTree, stream: Stream) -> Path:
    """One replicate under one setting."""
    stages, model = loop.stages, loop.model

    # Derived ahead of the scan: inside it, XLA would compile the derivation into every draw.
    keys = jax.vmap(lambda index: stream.at(index).key)(jnp.arange(2 * loop.years + 1))

    def own(index: Array | int) -> Stream:
        return replace(stream, key=keys[index])

    def step(carry: tuple[PyTree, Array], year: Array) -> tuple[tuple[PyTree, Array], Path]:
        state, last_tac = carry
        state, observation = stages.observe(model, state, year, own(2 * year + 1))
        advised = jnp.asarray(stages.rule(setting, observation, last_tac, year), stream.dtype)
        if advised.shape:
            raise TypeError(f"a rule must return one number, not the shape {advised.shape}")
        tac = jnp.where(jnp.isfinite(advised), jnp.maximum(advised, 0), jnp.nan)
        state, outcome = stages.advance(model, state, tac, year, own(2 * year + 2))
        return (state, tac), Path(tac, outcome.catch, outcome.biomass, outcome.extra)

    first = stages.start(model, own(0)), jnp.asarray(loop.last_tac, stream.dtype)
    return lax.scan(step, first, jnp.arange(loop.years, dtype=jnp.int32))[1]


def score(loop: Loop, whole: Path) -> Score:
    """What the performance statistics need of one path."""
    tac, catch, biomass = (series[loop.burn_in :] for series in whole[:3])
    turns = 2 * jnp.arange(loop.years, dtype=jnp.int32)
    outcome_faults = jnp.where(jnp.isfinite(whole.catch + whole.biomass), 2 * loop.years, turns + 1)
    # A catch that is a sum of parts differs from its TAC by rounding.
    taken = 1 - jnp.finfo(tac.dtype).eps ** 0.5
    return Score(
        below=biomass < loop.limit,
        mean_catch=catch.mean(),
        change=jnp.abs(jnp.diff(catch)).sum(),
        level=(catch[1:] + catch[:-1]).sum() / 2,
        final_biomass=biomass[-1],
        closed=jnp.sum(tac == 0, dtype=jnp.int32),
        open_below=jnp.sum((tac > 0) & (biomass < loop.limit), dtype=jnp.int32),
        capped=jnp.sum(catch < taken * tac, dtype=jnp.int32),
        fault=jnp.where(jnp.isfinite(whole.tac), outcome_faults, turns).min(),
    )


def simulate(loop: Loop, plan: Plan, kept: int = 0, lanes: int = 2048) -> tuple[Score, Path | None]:
    """The scores of all replicates, and the paths of the first `kept`, as NumPy arrays.

    A score takes 48 bytes and one more for each year, and a path 24 bytes for each year.

    Args:
        lanes: About how many pairs of replicate and setting run under one vmap. It takes the place
            of the plan's block. Lower it where one year is much work.

    Raises:
        LoopError: For the first replicate in which a TAC, catch or biomass is not finite.
    """
    if not 0 <= loop.burn_in < loop.years:
        raise ValueError(f"a burn-in of {loop.burn_in} leaves none of {loop.years} years")
    plan = plan._replace(block=max(lanes // loop.size, 1), blocks_per_call=_BLOCKS_PER_CALL)
    kept = min(kept, plan.replicates)
    stride = plan.block * _CHECKED_TOGETHER
    edges = sorted({0, *range(kept, plan.replicates, stride), plan.replicates})
    scores, paths = [], None
    for start, stop in pairwise(edges):
        part = _part(plan, start, stop)
        if start < kept:
            found, paths = collect(_scores_and_paths, loop, part)
        else:
            found = collect(_scores, loop, part)
        _check(found, loop.years, part.first)
        scores.append(found)
    return jax.tree.map(lambda *parts: np.concatenate(parts), *scores), paths


def _scores_and_paths(loop: Loop, stream: Stream) -> tuple[Score, Path]:
    paths = jax.vmap(lambda setting: path(loop, setting, stream))(loop.settings)
    return jax.vmap(lambda one: score(loop, one))(paths), paths


def _scores(loop: Loop, stream: Stream) -> Score:
    return _scores_and_paths(loop, stream)[0]


def _part(plan: Plan, start: int, stop: int) -> Plan:
    """The plan for some of the replicates, which reports its progress as part of the whole."""
    report = plan.progress
    return plan._replace(
        first=plan.first + start,
        replicates=stop - start,
        progress=report and (lambda done, _: report(start + done, plan.replicates)),
    )


def _check(scores: Score, years: int, first: int) -> None:
    for replicate, setting in np.argwhere(scores.fault < 2 * years)[:1].tolist():
        year, after_rule = divmod(int(scores.fault[replicate, setting]), 2)
        stage = "operating model" if after_rule else "rule"
        raise LoopError(stage, year, first + replicate, setting)
