"""Tuning four parameters of the escapement rule over 50 years: by gradient, simplex and grid.

All three run the same compiled loop, and must keep the added risk two standard errors within 5% in
the same 2,000 replicates. With hindsight, each baseline is stopped as soon as it has a rule with
99.5% of the catch of the gradient's. It runs twice: on all those replicates, and on 256 of them,
after which the tuning's own last step moves its rule onto the limit. Times are sums over three seeds.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import jax
import numpy as np

from bench.baselines.searches import Measure, loss, nelder_mead, shrinking_grid
from bench.harness import Measurement, agree, race, speedup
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

LIMIT, MARGIN, AS_GOOD = 0.05, 2.0, 0.995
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
    """Plain counting in the replicates of a plan. What it has counted is kept in `known`."""

    loop: Loop
    box: Box
    plan: Plan
    unfished: np.ndarray
    known: dict[tuple[int, bytes], Count] = field(default_factory=dict)

    def __call__(self, points: np.ndarray, replicates: int = REPLICATES) -> Count:
        """The catch and the added risk at each point."""
        if (key := (replicates, points.tobytes())) not in self.known:
            loop = replace(self.loop, settings=jax.device_get(_settings(self.box, points)))
            plan, lanes = self.plan._replace(replicates=replicates), min(FEW * len(points), 2048)
            scores = [simulate(loop, plan, 0, lanes)[0]]
            self.known[key] = count(scores, "added_risk", self.unfished[None, :replicates])
        return self.known[key]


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
            needed = [
                next((b for b in budgets if search(own, b) >= AS_GOOD * catch), budgets[-1])
                for own, catch in zip(counters, catches, strict=True)
            ]
            (theirs,) = race(partial(_afresh, search, counters, needed), repeats=1)
            found = speedup(f"Tuning by gradient, against {name}{how}", ours, theirs, 10)
            shares = ", ".join(f"{x:.1%}" for x in np.divide(theirs.result, catches))
            yield found._replace(detail=f"{found.detail}; its catches are {shares} of ours")


def _afresh(
    search: Callable[[Counter, int], float], counters: list[Counter], budgets: list[int]
) -> list[float]:
    return [search(replace(own, known={}), b) for own, b in zip(counters, budgets, strict=True)]


def _catch(baseline: Baseline, replicates: int, counter: Counter, budget: int) -> float:
    """The catch of the best rule within the limit that a baseline finds, or 0."""
    results = []

    def measure(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = counter(points, replicates)
        margin = MARGIN * np.sqrt(replicates / REPLICATES) * found.risk_error
        results.append((found.catch, (found.risk + margin) / LIMIT))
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
    return float(found.catch[0] * (found.risk[0] + MARGIN * found.risk_error[0] <= LIMIT))
