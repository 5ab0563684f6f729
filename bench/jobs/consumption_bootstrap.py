"""10,000 constrained refits of the type III consumption model, against a loop of SLSQP."""

from collections.abc import Iterator

import numpy as np

from bench.baselines import consumption_scipy
from bench.harness import Measurement, agree, race, speedup
from bench.refitted import consumption_problem
from capjax_fitting import refits
from capjax_fitting.fit import fit
from capjax_kernels.engine import Plan

REFITS = 10_000
LOOPED = 500


def run() -> Iterator[Measurement]:
    """The loop does the first 500 of the same resamples, and is timed per refit."""
    problem = consumption_problem()
    (fitting,) = race(lambda: fit(problem), repeats=1)
    full = fitting.result
    resamples = refits.resamples(full, Plan(LOOPED))
    ours, scipy = race(
        lambda: refits.bootstrap(full, Plan(REFITS)),
        lambda: [consumption_scipy.refit(problem.data, w, full.estimates[:2]) for w in resamples],
        repeats=5,
    )
    nll, feasible = np.array(scipy.result).T
    excess = (ours.result.nll[:LOOPED] - nll)[feasible == 1]
    agree("the median NLL", float(np.median(excess)), 0, tolerance=1e-6)
    yield speedup(
        "Constrained refit, against SciPy's SLSQP",
        ours.each(REFITS, fitting.compile_seconds),
        scipy.each(LOOPED),
        at_least=50,
    )
    yield Measurement(
        "Refits whose NLL is above SLSQP's by over 1e-6",
        int(np.sum(~(excess <= 1e-6))),
        f"of {LOOPED}",
        at_most=0,
        detail=f"{np.sum(excess < -1e-6)} below it; SLSQP failed in {np.sum(feasible == 0)}, "
        f"capjax in {ours.result.failed} of {REFITS:,}",
    )
