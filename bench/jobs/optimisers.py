"""Bootstrap refits by Newton's method, against the same refits by optax's L-BFGS."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.harness import Measurement, agree, race, speedup
from bench.refitted import consumption_problem, maturation_problem
from capjax_fitting import refits
from capjax_fitting.fit import fit
from capjax_kernels.engine import Plan

REFITS = 1_000


def run() -> Iterator[Measurement]:
    """Newton's method is the default for as long as it is the faster."""
    for name, problem in (
        ("Consumption", consumption_problem()),
        ("Maturation", maturation_problem()),
    ):
        fits = [fit(problem, optimiser=optimiser) for optimiser in ("newton", "lbfgs")]
        agree("the fit's NLL", fits[0].nll, fits[1].nll, tolerance=1e-6)
        newton, lbfgs = race(
            *(partial(refits.bootstrap, own, Plan(REFITS)) for own in fits), repeats=3
        )
        yield speedup(
            f"{name} refit, Newton against L-BFGS",
            newton.each(REFITS),
            lbfgs.each(REFITS),
            at_least=1,
        )
        gap = lbfgs.result.nll - newton.result.nll
        yield Measurement(
            f"{name} refits whose two NLLs differ by over 1e-5",
            int(np.sum(~(np.abs(gap) <= 1e-5))),
            f"of {REFITS:,}",
            detail=f"L-BFGS is lower in {np.sum(gap < -1e-5)}, and failed in {lbfgs.result.failed}",
        )
