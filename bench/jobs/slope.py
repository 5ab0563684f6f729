"""``mse slope`` with 10,000 replicates, 30 years and 20 settings, on the bundled cod."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from bench.baselines import slope_numpy
from bench.baselines.blocks import tuned
from bench.harness import Measurement, agree, race, speedup
from capjax import SlopeSettings
from capjax.reading import Reader
from capjax.studies.mse.slope.models import read_models
from capjax.studies.mse.slope.rules import loop_of
from capjax.studies.mse.statistics import estimates
from capjax_kernels.closed_loop import Loop, simulate
from capjax_kernels.engine import Plan

REPLICATES = 10_000
FIRST_TACS_KT = (250.0, 350.0, 450.0, 550.0)


def bundled_loop() -> Loop:
    """The first operating model, with two interim years before the rule's 30."""
    settings = SlopeSettings(years=30)
    rules = pd.DataFrame(
        product(settings.lambdas, FIRST_TACS_KT), columns=["lambda", "first_tac_kt"]
    )
    return loop_of(read_models(Reader(settings), Plan(1))[0], settings, rules)


def run() -> Iterator[Measurement]:
    """Both make their own draws and statistics, so they agree to within Monte Carlo error."""
    loop = bundled_loop()
    ours, numpy = race(
        lambda: estimates(simulate(loop, Plan(REPLICATES))[0]),
        tuned(partial(slope_numpy.simulate, loop), REPLICATES, (320, 640, 1280, 2560)),
        repeats=11,
    )
    theirs = numpy.result
    for name, baseline in (
        ("risk_1", theirs.risk_1),
        ("risk_2", theirs.risk_2),
        ("risk_3", theirs.risk_3),
        ("mean_catch_kt", theirs.mean_catch),
        ("catch_variability_percent", 100 * theirs.variability),
        ("capped_percent", 100 * theirs.capped),
        ("final_biomass_kt", theirs.final_biomass),
    ):
        for value, error, other in zip(*ours.result[name], baseline, strict=True):
            agree(name, value, other, tolerance=5 * np.sqrt(2) * error + 1e-3 * max(other, 1))
    yield speedup("Slope rule, 10,000 x 30 years x 20 settings, against NumPy", ours, numpy, 5)
