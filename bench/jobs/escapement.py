"""``mse escapement`` with 1,000 replicates, 50 years, and 1,000 inner replicates in every year."""

import json
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from bench.baselines import escapement_numpy
from bench.baselines.blocks import Blocks
from bench.harness import Measurement, agree, fastest, python, race, speedup
from capjax import EscapementSettings
from capjax.reading import Reader
from capjax.studies.mse.escapement.experiment import Experiment, prepare, read_inputs
from capjax_kernels.closed_loop import simulate
from capjax_kernels.engine import Plan
from capjax_kernels.escapement import full_rule


def run() -> Iterator[Measurement]:
    """The races take no shortcut. NumPy runs all six escapements for fewer replicates only."""
    settings = EscapementSettings()
    reader = Reader(settings)
    experiment, _ = prepare(reader, read_inputs(reader), Plan(settings.replicates))
    yield _race("Escapement loop, 1,000 x 50 x 1,000 at 200 kt", experiment, [200.0], 1000)
    yield _race("Escapement loop, 64 x 50 x 1,000 at six", experiment, settings.escapement_kt, 64)

    command = ("-m", "capjax", "mse", "escapement", "--json", "--advice")
    full, table = (python(*command, advice) for advice in ("full", "table"))
    yield Measurement(
        "mse escapement --advice full, peak memory",
        full.peak_gib,
        "GiB",
        at_most=2,
        detail=f"six escapements in {full.seconds:.0f} s; {table.seconds:.0f} s with the table",
    )
    exact, tabulated = (pd.DataFrame(json.loads(one.output)["statistics"]) for one in (full, table))
    for name, column, unit, scale, limit in (
        ("mean catch", "mean_catch_kt", "kt", 1, 2),
        ("risk 1", "risk_1", "points", 100, 0.2),
        ("closure frequency", "closure_percent", "points", 1, 0.5),
    ):
        gap = scale * (exact[column] - tabulated[column]).abs().max()
        yield Measurement(f"Tabulated against full advice, {name}", gap, unit, at_most=limit)


def _race(name: str, experiment: Experiment, levels: Sequence[float], count: int) -> Measurement:
    """Each program makes its own draws, so they agree to within Monte Carlo error."""
    escapements, settings = np.array(levels), experiment.settings
    loop, plan = experiment.loop(full_rule, escapements), experiment.plan._replace(replicates=count)
    baseline = partial(escapement_numpy.closed_loop, experiment.model, escapements)
    blocks = fastest(partial(baseline, 2), [Blocks(count, size) for size in (16, 32, 64, 128)])
    ours, numpy = race(
        lambda: simulate(loop, plan, kept=count, lanes=1)[1],
        partial(baseline, settings.years, blocks),
        repeats=1,
    )
    for what, mine, theirs in (
        ("the mean catch", ours.result.catch, numpy.result.catch),
        ("the share of closed years", ours.result.tac == 0, numpy.result.tac == 0),
        ("risk 1", ours.result.biomass < settings.blim_kt, numpy.result.ssb < settings.blim_kt),
    ):
        error = np.sqrt(2 * mine.mean(axis=(1, 2)).var() / count)
        agree(what, mine.mean(), theirs.mean(), tolerance=4 * error)
    return speedup(f"{name}, against NumPy", ours, numpy, at_least=5)
