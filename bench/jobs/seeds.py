"""Whether the default advice's stated error is the spread of the quota over seeds."""

from collections.abc import Iterator

import numpy as np

import capjax
from bench.harness import Measurement

SEEDS = 60


def run() -> Iterator[Measurement]:
    """The quota is read from the risk curve, before it is rounded down."""
    for stock, advise in (("Barents", capjax.advise_barents), ("Iceland", capjax.advise_iceland)):
        runs = [advise(seed=seed) for seed in range(SEEDS)]
        unrounded = [np.interp(0.05, r.risk_curve["risk"], r.risk_curve["catch_kt"]) for r in runs]
        errors, tacs = [r.tac_standard_error_kt for r in runs], [r.tac_kt for r in runs]
        spread, stated = np.std(unrounded, ddof=1), np.sqrt(np.mean(np.square(errors)))
        detail = (
            f"{spread:.3f} kt about {np.mean(unrounded):.2f} against {stated:.3f}; "
            f"TACs {min(tacs):g} to {max(tacs):g}; largest stated error {max(errors):.2f}"
        )
        name = f"{stock}: spread over {SEEDS} seeds, over the stated error"
        yield Measurement(name, spread / stated, "times", 0.75, 1.25, detail)
