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
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Float, PyTree

from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.score import Score, Sums, Year
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

LANES = 3840
"""About how many trajectories, of all rules together, a CPU block simulates at once."""

_VECTOR = 16
_BLOCKS_PER_CALL = 32
_BLOCKS_WITH_PATHS = 4
_CHECKED_TOGETHER = 16 * _BLOCKS_PER_CALL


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


def replicate(loop: Loop, setting: PyTree, stream: Stream) -> tuple[Score, Path]:
    """One replicate under one setting. A path that is not used is never stored."""
    stages, model = loop.stages, loop.model

    # Derived ahead of the scan: inside it, XLA would compile the derivation into every draw.
    keys = jax.vmap(lambda index: stream.at(index).key)(jnp.arange(2 * loop.years + 1))

    def own(index: Array | int) -> Stream:
        return replace(stream, key=keys[index])

    # A year is scored in the next step: XLA would compute its outcome anew for each running sum.
    def step(carry: tuple[PyTree, Year, Sums], year: Array) -> tuple[PyTree, Path]:
        state, last, sums = carry
        state, observation = stages.observe(model, state, year, own(2 * year + 1))
        advised = jnp.asarray(stages.rule(setting, observation, last.tac, year), stream.dtype)
        if advised.shape:
            raise TypeError(f"a rule must return one number, not the shape {advised.shape}")
        tac = jnp.where(jnp.isfinite(advised), jnp.maximum(advised, 0), jnp.nan)
        state, outcome = stages.advance(model, state, tac, year, own(2 * year + 2))
        this = Year(tac, *(jnp.asarray(x, stream.dtype) for x in (outcome.catch, outcome.biomass)))
        number = year - loop.burn_in
        sums = sums.with_year(last, number - 1, loop.limit).with_change(last, this, number)
        return (state, this, sums), Path(*this, outcome.extra)

    zero, scored = jnp.zeros((), stream.dtype), loop.years - loop.burn_in
    before = Year(jnp.asarray(loop.last_tac, stream.dtype), zero, zero)
    first = stages.start(model, own(0)), before, Sums.empty(scored, stream.dtype)
    (_, last, sums), path = lax.scan(step, first, jnp.arange(loop.years, dtype=jnp.int32))
    sums = sums.with_year(last, jnp.int32(scored - 1), loop.limit)
    return sums.score(scored, last.biomass), path


@as_one_call()
def simulate(
    loop: Loop, plan: Plan, kept: int = 0, lanes: int = LANES, *, count_failures: bool = False
) -> tuple[Score, Path | None]:
    """The scores of all replicates, and the paths of the first `kept`, as NumPy arrays.

    A score takes about 40 bytes, and a path 24 bytes for each year.

    Args:
        lanes: About how many pairs of replicate and setting run under one vmap. It takes the place
            of the plan's block. Lower it where one year is much work.
        count_failures: Whether a replicate that the operating model fails in is counted as a
            collapse (`Score.with_failures`). Its TAC, catch and biomass are then 0 in every year.

    Raises:
        LoopError: For the first replicate in which a TAC, catch or biomass is not finite. With
            `count_failures`, only if the rule failed on a finite observation, or all failed.
    """
    if not 0 <= loop.burn_in < loop.years:
        raise ValueError(f"a burn-in of {loop.burn_in} leaves none of {loop.years} years")
    block = max(lanes // loop.size, 1)
    plan = plan._replace(block=block - block % _VECTOR or block, blocks_per_call=_BLOCKS_PER_CALL)
    kept = min(kept, plan.replicates)
    stride = plan.block * _CHECKED_TOGETHER
    edges = sorted({0, *range(kept, plan.replicates, stride), plan.replicates})
    scores, paths = [], None
    for start, stop in pairwise(edges):
        part = _part(plan, start, stop)
        if start < kept:
            found, paths = _with_paths(loop, part)
        else:
            found = collect(_scores, loop, part)
        (_check_rule if count_failures else _check)(found, loop, part)
        scores.append(found)
    every = jax.tree.map(lambda *x: np.concatenate(x) if x[1:] else x[0], *scores)
    if not count_failures:
        return every, paths
    if every.failures().all():
        _check(every, loop, plan)
    every = every.with_failures()
    if paths is not None:
        for series in paths[:3]:
            series[every.failures()[:kept]] = 0
    return every, paths


@custom_vmap
def _scores_and_paths(loop: Loop, stream: Stream) -> tuple[Score, Path]:
    return jax.vmap(replicate, (None, 0, None))(loop, loop.settings, stream)


@_scores_and_paths.def_vmap
def _replicates_last(
    size: int, batched: list[PyTree], loop: Loop, stream: Stream
) -> tuple[PyTree, PyTree]:
    """Puts the engine's vmap inside that over settings: a short last axis vectorises badly."""
    loop_axes, stream_axes = jax.tree.map(lambda mapped: 0 if mapped else None, batched)
    replicates = jax.vmap(replicate, (loop_axes, None, stream_axes))
    results = jax.vmap(replicates, (None, 0, None), out_axes=1)(loop, loop.settings, stream)
    return results, jax.tree.map(lambda _: True, results)


def _scores(loop: Loop, stream: Stream) -> Score:
    return _scores_and_paths(loop, stream)[0]


def _with_paths(loop: Loop, plan: Plan) -> tuple[Score, Path]:
    """In short calls, as a call sets room aside for all of its blocks' paths."""
    return collect(_scores_and_paths, loop, plan._replace(blocks_per_call=_BLOCKS_WITH_PATHS))


def _part(plan: Plan, start: int, stop: int) -> Plan:
    """The plan for some of the replicates, which reports its progress as part of the whole."""
    report = plan.progress
    return plan._replace(
        first=plan.first + start,
        replicates=stop - start,
        progress=report and (lambda done, _: report(start + done, plan.replicates)),
    )


def _check(scores: Score, loop: Loop, plan: Plan) -> None:
    """Runs the first replicate that is not finite again, for its path to tell the year."""
    for row, setting in np.argwhere(~np.isfinite(scores.mean_catch))[:1].tolist():
        again = plan._replace(first=plan.first + row, replicates=1, progress=None, checkpoints=None)
        _, path = _with_paths(loop, again)
        finite = np.isfinite([series[0, setting] for series in path[:3]])
        year = int(finite.all(axis=0).argmin())
        stage = "operating model" if finite[0, year] else "rule"
        raise LoopError(stage, year, again.first, setting)


def _check_rule(scores: Score, loop: Loop, plan: Plan) -> None:
    """Runs the failed replicates again, to see whether the rule was at fault in any."""
    rows = np.flatnonzero(scores.failures().any(axis=1))
    if not rows.size:
        return
    again = _part(plan._replace(progress=None, checkpoints=None), int(rows[0]), int(rows[-1]) + 1)
    excused = replace(loop, stages=loop.stages._replace(rule=_Excused(loop.stages.rule)))
    years = collect(_first_year_without_tac, excused, again)
    for row, setting in np.argwhere(years < loop.years)[:1].tolist():
        raise LoopError("rule", int(years[row, setting]), again.first + row, setting)


@dataclass(frozen=True)
class _Excused:
    """A rule that closes the fishery if what it is shown is not finite."""

    rule: Callable[[Any, Any, Array, Array], Any]

    def __call__(self, setting: PyTree, seen: PyTree, last_tac: Array, year: Array) -> Array:
        sound = jnp.array([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(seen)]).all()
        return jnp.where(sound, self.rule(setting, seen, last_tac, year), 0)


def _first_year_without_tac(loop: Loop, stream: Stream) -> Array:
    missing = jnp.isnan(_scores_and_paths(loop, stream)[1].tac)
    return jnp.where(missing.any(axis=-1), missing.argmax(axis=-1), loop.years)
