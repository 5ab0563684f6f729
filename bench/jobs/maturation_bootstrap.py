"""10,000 refits of maturation from cohorts, against a loop of SLSQP."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from bench.baselines import maturation_scipy
from bench.harness import Measurement, agree, race, speedup
from bench.refitted import maturation_problem
from bench.validation import PUBLIC
from capjax_fitting import refits
from capjax_fitting.fit import fit
from capjax_kernels.engine import Plan

REFITS = 10_000
LOOPED = 300
STARTS = list(product((0.05, 0.3, 4.0), (11, 13, 14, 15, 16, 17), (0.03,)))
CLOSE = 0.01


def run() -> Iterator[Measurement]:
    """On the bundled survey, and on bifrost's files where they are at hand."""
    yield from _case("bundled survey")
    if (folder := PUBLIC / "bifrost").is_dir():
        files = {"survey": folder / "cap.dat", "catches": folder / "catch.dat"}
        yield from _case("bifrost 1972-2010", ages="2-3", years="1972-2010", **files)


def _case(name: str, **options: Any) -> Iterator[Measurement]:
    """The timed loop starts at the full fit alone. Optima are also set against 19 starts of it."""
    problem = maturation_problem(**options)
    (fitting,) = race(lambda: fit(problem), repeats=1)
    full = fitting.result
    resamples = refits.resamples(full, Plan(LOOPED))

    def loop(starts: list[Any]) -> np.ndarray:
        return np.array([maturation_scipy.refit(problem.data, w, starts) for w in resamples])

    ours, scipy = race(
        lambda: refits.bootstrap(full, Plan(REFITS)), lambda: loop([full.estimates[:3]]), repeats=5
    )
    nll = ours.result.nll[:LOOPED]
    agree("the median NLL", float(np.median(nll - scipy.result)), 0, tolerance=1e-5)
    yield speedup(
        f"Maturation refit, {name}, against SciPy",
        ours.each(REFITS, fitting.compile_seconds),
        scipy.each(LOOPED),
        at_least=20,
    )
    best = np.minimum.reduce([nll, scipy.result, loop(STARTS)])
    yield Measurement(
        f"Refits over {CLOSE} above the best NLL known, {name}",
        int(np.sum(~(nll - best <= CLOSE))),
        f"of {LOOPED}",
        at_most=int(np.sum(scipy.result - best > CLOSE)),
        detail=f"the target is the timed loop's count; the worst is {np.max(nll - best):.2g} "
        f"above, the loop's {np.max(scipy.result - best):.2g}; {ours.result.failed} of "
        f"{REFITS:,} failed",
    )
