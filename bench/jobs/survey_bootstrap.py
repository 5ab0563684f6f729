"""10,000 replicates of a simulated acoustic survey of real size."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench.baselines import survey_numpy
from bench.baselines.blocks import tuned
from bench.harness import Measurement, agree, python, race, speedup
from capjax import AcousticSettings
from capjax.reading import Reader
from capjax.stocks.survey.simulation import Design, simulate_survey
from capjax.studies.survey.acoustic.study import read_inputs
from capjax.studies.survey.estimate import bootstrap
from capjax_kernels.engine import Plan

REPLICATES = 10_000
REAL_SIZE = Design(strata=20, transects=10, hauls=20, measured=50)
"""200 transects, 400 hauls and 20,000 fish."""


def run() -> Iterator[Measurement]:
    """Both programs start from the same sums by haul, and make their own draws."""
    tables = simulate_survey(REAL_SIZE)
    survey = read_inputs(Reader(AcousticSettings(**tables))).survey
    ours, numpy = race(
        lambda: bootstrap(survey, Plan(REPLICATES))["acoustic"],
        tuned(partial(survey_numpy.bootstrap, survey), REPLICATES, (160, 320, 640, 1280)),
        repeats=15,
    )
    for quantity in ("number", "maturing"):
        for age in (2, 3):
            both = [getattr(timing.result, quantity)[:, age - 1] for timing in (ours, numpy)]
            for statistic in (np.mean, np.std):
                what = f"the {statistic.__name__} of {quantity} at age {age}"
                agree(what, *map(statistic, both), tolerance=0.06 * both[1].std())
    yield speedup("Survey bootstrap of 10,000, against NumPy", ours, numpy, at_least=3)

    with tempfile.TemporaryDirectory() as folder:
        flags = []
        for name, table in tables.items():
            table.to_csv(path := Path(folder, f"{name}.csv"), index=False)
            flags += [f"--{name}", str(path)]
        whole = python("-m", "capjax", "survey", "acoustic", *flags, "--json")
    yield Measurement(
        "survey acoustic with 10,000 replicates, peak memory",
        whole.peak_gib,
        "GiB",
        at_most=1,
        detail=f"{whole.seconds:.1f} s for the whole process",
    )
