"""Tuning four parameters of the escapement rule over 50 years: by gradient, simplex and grid.

All three run the same loop in JAX, and must keep the added risk three standard errors within 5% in
the same 2,000 replicates. With hindsight, each baseline is stopped as soon as it has a rule with
99.5% of the catch of the gradient's, whose search is likewise shorter than the commands' default.
A baseline runs twice: on all those replicates, and on 256 of them, after which the tuning's own
last step moves its rule onto the limit. Times are sums over three seeds, without compiling, and a
baseline's is that of its simulations alone.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import jax
import numpy as np

from bench.baselines.searches import Measure, loss, nelder_mead, shrinking_grid
from bench.harness import Measurement, Timing, agree, race, speedup
from capjax import EscapementSettings
from capjax.reading import Reader
from capjax.studies.mse.escapement import tuning
from capjax.studies.mse.escapement.experiment import ADVICES_PER_KNOT, prepare
from capjax.studies.mse.escapement.models import read_inputs
from capjax_fitting.tuning import Count, Search, Tuned, tune
from capjax_fitting.tuning_box import Box
from capjax_fitting.tuning_risks import count, unfished_risk
from capjax_fitting.tuning_search import Ending
from capjax_fitting.tuning_settling import settle
from capjax_kernels.closed_loop import Loop, simulate
from capjax_kernels.engine import Plan

LIMIT, MARGIN, AS_GOOD = 0.05, 3.0, 0.995
REPLICATES, FEW = 2000, 256
SEEDS = (1, 2, 3)
SEARCH = Search(steps=30, batch=64)
NAMES = ("escapement", "share", "cap", "minimum-quota")

Baseline = Callable[[Measure, np.ndarray, int], np.ndarray]
BASELINES: dict[str, tuple[Baseline, Sequence[int]]] = {
    "Nelder-Mead": (nelder_mead, range(5, 201, 5)),
    "a shrinking grid": (shrinking_grid, range(1, 7)),
}

_STEP = 0.04
_settings = jax.jit(jax.vmap(Box.setting, (None, 0)))


@dataclass(frozen=True)
class Counter:
    """Plain counting in the replicates of a plan.

    Attributes:
        known: What it has counted, so that a longer search need not repeat a shorter one.
        spent: The timing of each call since this list was cleared, as if nothing had been known.
    """

    loop: Loop
    box: Box
    plan: Plan
    unfished: np.ndarray
    known: dict[tuple[int, bytes], Timing] = field(default_factory=dict)
    spent: list[Timing] = field(default_factory=list)

    def __call__(self, points: np.ndarray, replicates: int = REPLICATES) -> Count:
        """The catch and the added risk at each point."""
        if (key := (replicates, points.tobytes())) not in self.known:
            start, used = time.perf_counter(), time.process_time()
            loop = replace(self.loop, settings=jax.device_get(_settings(self.box, points)))
            plan, lanes = self.plan._replace(replicates=replicates), min(FEW * len(points), 2048)
            scores = [simulate(loop, plan, 0, lanes)[0]]
            found = count(scores, "added_risk", self.unfished[None, :replicates])
            seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - used
            self.known[key] = Timing(found, seconds, 0.0, cpu_seconds)
        self.spent.append(self.known[key])
        return self.known[key].result


def run() -> Iterator[Measurement]:
    """The resampled operating model, with the tabulated advice."""
    reader = Reader(EscapementSettings(operating_model="resampled"))
    experiment, _ = prepare(reader, read_inputs(reader), Plan(REPLICATES))
    tables = experiment.tables(tuning.LEVELS_KT.tolist(), Plan(ADVICES_PER_KNOT))
    start = tuning.as_setting(tuning.START | {"max-change": np.inf}, tables)
    low, high = tuning.bounds({name: tuning.PARAMETERS[name] for name in NAMES})
    loop, box = tuning.loop_of(experiment, start), Box.of(start, low, high)
    plans = [Plan(REPLICATES, seed) for seed in SEEDS]

    def by_gradient() -> list[Tuned]:
        options = {"risk": "added_risk", "search": SEARCH, "margin": MARGIN}
        return [tune(loop, low, high, LIMIT, plan, **options) for plan in plans]

    (ours,) = race(by_gradient, repeats=2)
    for found in ours.result:
        agree("the fresh risk", found.fresh.risk[0], LIMIT, 5 * found.fresh.risk_error[0])
    catches = [found.tuned_on.catch[0] for found in ours.result]
    placing = [plan._replace(first=REPLICATES) for plan in plans]
    counters = [Counter(loop, box, own, unfished_risk(loop, own)) for own in placing]
    for replicates, how in ((REPLICATES, ""), (FEW, f" on {FEW} replicates")):
        for name, (baseline, budgets) in BASELINES.items():
            search = partial(_catch, baseline, replicates)
            search(replace(counters[0], known={}), budgets[0])  # Compiles.
            shares = [
                _until_as_good(search, budgets, own, catch)
                for own, catch in zip(counters, catches, strict=True)
            ]
            calls = [call[1:] for own in counters for call in own.spent]
            theirs = Timing(shares, *np.sum(calls, axis=0))
            found = speedup(f"Tuning by gradient, against {name}{how}", ours, theirs, 10)
            reached = ", ".join(f"{share:.1%}" for share in shares)
            yield found._replace(detail=f"{found.detail}; it reached {reached} of our catch")


def _until_as_good(
    search: Callable[[Counter, int], float], budgets: Sequence[int], counter: Counter, catch: float
) -> float:
    """The share of `catch` at the least budget that is enough, or else at the largest."""
    for budget in budgets:
        counter.spent.clear()
        if (share := search(counter, budget) / catch) >= AS_GOOD:
            break
    return share


def _catch(baseline: Baseline, replicates: int, counter: Counter, budget: int) -> float:
    """The catch of the best rule within the limit that a baseline finds, or 0."""
    results = []

    def measure(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = counter(points, replicates)
        cautious = found.cautious(MARGIN * np.sqrt(replicates / REPLICATES))
        results.append((found.catch, cautious / LIMIT))
        return results[-1]

    points = baseline(measure, np.asarray(counter.box.start()), budget)
    catch, risk = np.concatenate(results, axis=1)
    if replicates == REPLICATES:
        return float(catch[risk <= 1].max(initial=0))
    best = points[loss(catch, risk).argmin()][None]
    inside = (best > 0) & (best < 1)
    steps = np.diag(np.where(best[0] < 0.5, _STEP, -_STEP))
    risks = np.array([counter(best + step, FEW).risk[0] for step in (0, *steps)])
    rise = (risks[1:] - risks[0]) / np.diag(steps) * (inside | ~inside.any())
    _, found = settle(counter, Ending(best, rise, np.array([True])), np.array([LIMIT]), MARGIN)
    return float(found.catch[0] * (found.cautious(MARGIN)[0] <= LIMIT))
