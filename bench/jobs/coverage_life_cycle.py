"""Recovery and coverage of the life-cycle fit, on histories simulated from known values."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bench.harness import Measurement
from bench.simulated_life_cycle import RECRUITMENT, TRUTH, simulate
from capjax import LifeCycleSettings
from capjax.reading import Reader
from capjax.stocks.barents.life_cycle import read_history
from capjax.studies.common.barents.life_cycle import fit_history
from capjax_kernels.engine import Plan

DRAWS = 1000


def run() -> Iterator[Measurement]:
    """The chains are an eighth of the usual length. Every history counts, whatever its grade."""
    real, settings = read_history(Reader(LifeCycleSettings())), LifeCycleSettings()
    for name, truth, included, histories in (
        ("life cycle", TRUTH, (), 100),
        ("with recruitment", TRUTH | RECRUITMENT, ("recruitment",), 50),
    ):
        random, hits, ratios = np.random.default_rng(0), defaultdict(list), defaultdict(list)
        for number in range(histories):
            history, u, m = simulate(real, truth, random, student=False)
            draws = fit_history(history, settings, Plan(DRAWS, seed=number), included)
            for quantity, true in (truth | {"survey_error": u, "m": m}).items():
                lower, median, upper = np.quantile(draws.pooled(quantity), (0.025, 0.5, 0.975), 0)
                hits[quantity].append(np.mean((lower <= true) & (true <= upper)))
                logged = quantity == "survey_error"
                ratios[quantity].append(np.exp(true - median) if logged else median / true)
        for quantity, own in hits.items():
            low, middle, high = np.quantile(ratios[quantity], (0.05, 0.5, 0.95))
            yield Measurement(
                f"Coverage, {name}: {quantity}",
                100 * float(np.mean(own)),
                "%",
                detail=f"estimate over truth {middle:.2f} (90% from {low:.2f} to {high:.2f})",
            )
