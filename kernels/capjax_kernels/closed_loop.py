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
from jaxtyping import Array, Bool, Float, Int32, PyTree

from capjax_kernels.engine import Plan, collect
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

LANES = 2560

_VECTOR = 16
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


class _Year(NamedTuple):
    tac: Float[Array, ""]
    catch: Float[Array, ""]
    biomass: Float[Array, ""]


def replicate(loop: Loop, setting: PyTree, stream: Stream) -> tuple[Score, Path]:
    """One replicate under one setting. A path that is not used is never stored."""
    stages, model = loop.stages, loop.model

    # Derived ahead of the scan: inside it, XLA would compile the derivation into every draw.
    keys = jax.vmap(lambda index: stream.at(index).key)(jnp.arange(2 * loop.years + 1))

    def own(index: Array | int) -> Stream:
        return replace(stream, key=keys[index])

    # A year is scored in the next step: XLA would compute its outcome anew for each running sum.
    def step(carry: tuple[PyTree, _Year, Score], year: Array) -> tuple[PyTree, tuple[Array, Path]]:
        state, last, score = carry
        state, observation = stages.observe(model, state, year, own(2 * year + 1))
        advised = jnp.asarray(stages.rule(setting, observation, last.tac, year), stream.dtype)
        if advised.shape:
            raise TypeError(f"a rule must return one number, not the shape {advised.shape}")
        tac = jnp.where(jnp.isfinite(advised), jnp.maximum(advised, 0), jnp.nan)
        state, outcome = stages.advance(model, state, tac, year, own(2 * year + 2))
        this = _Year(tac, *(jnp.asarray(x, stream.dtype) for x in (outcome.catch, outcome.biomass)))
        paired = year > loop.burn_in
        score = _scored(loop, score, last, year - 1)._replace(
            change=score.change + jnp.where(paired, jnp.abs(this.catch - last.catch), 0),
            level=score.level + jnp.where(paired, (this.catch + last.catch) / 2, 0),
        )
        return (state, this, score), (last.biomass < loop.limit, Path(*this, outcome.extra))

    zero, none = jnp.zeros((), stream.dtype), jnp.int32(0)
    before = _Year(jnp.asarray(loop.last_tac, stream.dtype), zero, zero)
    blank = Score(None, zero, zero, zero, None, none, none, none, jnp.int32(2 * loop.years))
    years = jnp.arange(loop.years, dtype=jnp.int32)
    first = stages.start(model, own(0)), before, blank
    (_, last, score), (below, path) = lax.scan(step, first, years)
    below = jnp.append(below[loop.burn_in + 1 :], last.biomass < loop.limit)
    score = _scored(loop, score, last, years[-1])
    return score._replace(below=below, final_biomass=last.biomass), path


def _scored(loop: Loop, score: Score, one: _Year, year: Array) -> Score:
    """Adds a year to the running sums."""
    tac, catch, biomass = one
    counts = year >= loop.burn_in
    # A catch that is a sum of parts differs from its TAC by rounding.
    taken = 1 - jnp.finfo(tac.dtype).eps ** 0.5
    faulty = ~jnp.isfinite(tac + catch + biomass) & (year >= 0)
    fault = 2 * year + jnp.isfinite(tac).astype(jnp.int32)

    def count(sum_so_far: Array, event: Array) -> Array:
        return sum_so_far + (counts & event).astype(jnp.int32)

    return score._replace(
        mean_catch=score.mean_catch + jnp.where(counts, catch / (loop.years - loop.burn_in), 0),
        closed=count(score.closed, tac == 0),
        open_below=count(score.open_below, (tac > 0) & (biomass < loop.limit)),
        capped=count(score.capped, catch < taken * tac),
        fault=jnp.where(faulty, jnp.minimum(score.fault, fault), score.fault),
    )


def simulate(
    loop: Loop, plan: Plan, kept: int = 0, lanes: int = LANES
) -> tuple[Score, Path | None]:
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
    block = max(lanes // loop.size, 1)
    plan = plan._replace(block=block - block % _VECTOR or block, blocks_per_call=_BLOCKS_PER_CALL)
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
    if len(scores) == 1:
        return scores[0], paths
    return jax.tree.map(lambda *parts: np.concatenate(parts), *scores), paths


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
