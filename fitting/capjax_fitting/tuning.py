"""Tuning a harvest rule: the most catch within a risk limit, in any closed loop.

Three sets of replicates are kept apart. One drives the gradient search, with a smoothed risk. On
the second, the rule is moved onto the limit by plain counting. The third only scores the answer.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import jax
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Bool, PyTree

from capjax_fitting.problem import Floats
from capjax_fitting.tuning_box import Box
from capjax_fitting.tuning_risks import LANES, Count, Risk, count, unfished_risk
from capjax_fitting.tuning_search import Search, Task, descend
from capjax_fitting.tuning_settling import settle
from capjax_fitting.tuning_slopes import Gradient
from capjax_kernels.closed_loop import Loop, simulate
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.score import Score

__all__ = ["Count", "Gradient", "Risk", "Search", "Tuned", "tune"]


class Tuned(NamedTuple):
    """The best rule that was found for each limit or, if none was within it, the safest.

    Attributes:
        settings: The rule's settings, with a row for each limit, as a `Loop` takes them.
        fresh: Their catch and risk in replicates that the tuning never met.
        tuned_on: The same in the replicates on which they were chosen.
        placed: Whether each was within its limit there, by the margin.
        scores: For each loop, the scores of the fresh replicates.
    """

    limits: Floats
    settings: PyTree
    fresh: Count
    tuned_on: Count
    placed: Bool[np.ndarray, " limit"]
    scores: tuple[Score, ...]

    @property
    def met(self) -> Bool[np.ndarray, " limit"]:
        """Whether each rule is within its limit in the fresh replicates."""
        return self.fresh.risk <= self.limits

    def or_better(self, other: "Tuned") -> "Tuned":
        """For each limit, the better rule of two tunings of one loop, plan and list of limits.

        They are judged in the replicates tuned on: by catch if both are within the limit, and
        otherwise by risk.
        """
        own, theirs = self.tuned_on, other.tuned_on
        both = self.placed & other.placed
        kept = np.where(both, own.catch >= theirs.catch, own.risk <= theirs.risk)

        def choose(axis: int, *parts: PyTree) -> PyTree:
            return jax.tree.map(
                lambda x, y: np.where(kept.reshape(-1, *[1] * (x.ndim - axis - 1)), x, y), *parts
            )

        by_limit = choose(0, self._replace(scores=()), other._replace(scores=()))
        return by_limit._replace(scores=choose(1, self.scores, other.scores))


@as_one_call()
def tune(
    loops: Loop | Sequence[Loop],
    low: PyTree,
    high: PyTree,
    limits: ArrayLike,
    plan: Plan,
    *,
    risk: Risk = "risk_3",
    search: Search | None = None,
    margin: float = 3.0,
) -> Tuned:
    """Finds the settings of a loop's rule that give the highest mean catch within each limit.

    The search is local, and starts from the first setting of the first loop. A replicate that
    fails is counted as a collapse.

    Args:
        loops: With several, the catch is their mean, and the risk must be within the limit in each.
        low: The lower bounds, shaped like one setting. None holds a part at its starting value. A
            parameter whose lower bound is positive is searched on a log scale.
        high: The upper bounds, likewise.
        limits: One highest risk, as a probability, or several for a frontier.
        plan: Its replicates are the fresh ones. The tuning uses those that follow them.
        risk: For "added_risk", no fishing means a TAC of 0 in every year of the loop.
        margin: How many standard errors to stay within the limit. With 3, fresh replicates put the
            risk over it by chance in at most about one tuning in fifty.

    Raises:
        LoopError: If the rule gives NaN or infinity.
    """
    loops, search = [loops] if isinstance(loops, Loop) else list(loops), search or Search()
    levels = np.atleast_1d(np.asarray(limits, float))
    if levels.ndim > 1 or not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"a risk limit is a probability between 0 and 1, not {limits}")
    if risk not in get_args(Risk):
        raise ValueError(f"the risk is one of {get_args(Risk)}, not {risk!r}")
    if (n := plan.replicates) < 2:
        raise ValueError("a Monte Carlo error needs at least 2 replicates")
    box = Box.of(jax.tree.map(lambda rows: np.asarray(rows)[0], loops[0].settings), low, high)
    everything = plan._replace(replicates=2 * n + search.steps * search.batch)
    unfished = np.zeros((len(loops), everything.replicates))
    if risk == "added_risk":
        unfished = np.array([unfished_risk(loop, everything) for loop in loops])

    def run(points: Floats, first: int) -> tuple[PyTree, tuple[Score, ...], Count]:
        settings = jax.device_get(_settings(box, points))
        own = plan._replace(first=plan.first + first)
        scores = tuple(
            simulate(replace(loop, settings=settings), own, 0, LANES, count_failures=True)[0]
            for loop in loops
        )
        return settings, scores, count(scores, risk, unfished[:, first : first + n])

    batches = unfished[:, 2 * n :].reshape(len(loops), search.steps, search.batch)
    task = Task(*_stacked(loops, batches), box, levels, np.uint32(plan.first + 2 * n), search, risk)
    each = plan._replace(replicates=len(levels), first=0, block=1, blocks_per_call=1)
    ending = collect(descend, task, each)
    points, tuned_on = settle(lambda points: run(points, n)[2], ending, levels, margin)
    settings, scores, fresh = run(points, 0)
    return Tuned(levels, settings, fresh, tuned_on, tuned_on.cautious(margin) <= levels, scores)


_settings = jax.jit(jax.vmap(Box.setting, (None, 0)))


def _stacked(loops: list[Loop], unfished: Floats) -> tuple[tuple[Loop, ...], tuple[Floats, ...]]:
    """Loops of one shape are stacked, so that they are compiled once."""
    bare = [replace(loop, settings=None) for loop in loops]
    groups: dict[Any, list[int]] = {}
    for at, (leaves, tree) in enumerate(map(jax.tree.flatten, bare)):
        groups.setdefault((tree, *map(np.shape, leaves)), []).append(at)
    return (
        tuple(
            jax.tree.map(lambda *x: np.stack(x), *(bare[at] for at in g)) for g in groups.values()
        ),
        tuple(unfished[group].swapaxes(0, 1) for group in groups.values()),
    )
