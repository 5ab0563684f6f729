"""``mse escapement --advice full``, with a forecast of 1,000 replicates in every simulated year."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.baselines.blocks import Blocks
from bench.baselines.escapement_numpy import full_loop
from bench.harness import Measurement, agree, fastest, race, speedup
from capjax import mse_escapement
from capjax.studies.mse.escapement.experiment import Experiment
from capjax_kernels.closed_loop import simulate
from capjax_kernels.escapement import full_rule

REPLICATES = 256


def run() -> Iterator[Measurement]:
    """What the table of advice changes in the results, and a race at an escapement of 200 kt."""
    full, table = (
        mse_escapement(operating_model="resampled", advice=advice, replicates=REPLICATES)
        for advice in ("full", "table")
    )
    for name, column, unit, scale, limit in (
        ("mean catch", "mean_catch_kt", "kt", 1, 2),
        ("risk 1", "risk_1", "points", 100, 0.2),
        ("closure frequency", "closure_percent", "points", 1, 0.5),
    ):
        gap = scale * (full.statistics[column] - table.statistics[column]).abs().max()
        yield Measurement(f"Tabulated against full advice, {name}", gap, unit, at_most=limit)
    yield _race(full.experiment)


def _race(experiment: Experiment) -> Measurement:
    """Each program makes its own draws, so they agree to within Monte Carlo error."""
    loop = experiment.loop(full_rule, np.array([200.0]))
    baseline = partial(full_loop, loop.model, loop.settings)
    sizes = [Blocks(REPLICATES, size) for size in (16, 32, 64, 128)]
    ours, numpy = race(
        lambda: simulate(loop, experiment.plan, kept=REPLICATES, lanes=1)[1],
        partial(baseline, loop.years, fastest(partial(baseline, 2), sizes)),
        repeats=1,
    )
    for what, mine, theirs in (
        ("the mean catch", ours.result.catch, numpy.result.catch),
        ("the share of closed years", ours.result.tac == 0, numpy.result.tac == 0),
        ("risk 1", ours.result.biomass < loop.limit, numpy.result.ssb < loop.limit),
    ):
        error = np.sqrt(2 * mine.mean(axis=(1, 2)).var() / REPLICATES)
        agree(what, mine.mean(), theirs.mean(), tolerance=4 * error)
    title = "Escapement loop with the full advice, 256 x 50 years x 1,000, against NumPy"
    return speedup(title, ours, numpy, at_least=5)
