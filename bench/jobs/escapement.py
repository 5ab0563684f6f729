"""The loop of ``mse escapement`` in both operating models: 10,000 x 50 years x six escapements.

The advice is tabulated, as by default. The fit and the table are made once, outside the races.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bench.baselines.blocks import tuned
from bench.baselines.capelin_numpy import Fitted, Resampled
from bench.baselines.escapement_numpy import tabulated_loop
from bench.harness import Measurement, agree, race, speedup
from capjax import EscapementSettings
from capjax.reading import Reader
from capjax.studies.mse.escapement.experiment import ADVICES_PER_KNOT, Experiment, prepare
from capjax.studies.mse.escapement.models import read_inputs
from capjax_kernels.closed_loop import simulate
from capjax_kernels.engine import Plan
from capjax_kernels.escapement import Table, tabulated_rule

REPLICATES = 10_000

_BASELINES = {"resampled": Resampled, "life-cycle": Fitted}


def run() -> Iterator[Measurement]:
    """A race for each operating model."""
    reader = Reader(settings := EscapementSettings(operating_model="life-cycle", burn_in=0))
    experiment, past = prepare(reader, read_inputs(reader), Plan(REPLICATES))
    table = experiment.tables(settings.escapement_kt, Plan(ADVICES_PER_KNOT))
    for name, model in past.models.items():
        yield _race(name, replace(experiment, model=model), table)


def _race(name: str, experiment: Experiment, table: Table) -> Measurement:
    """Each program makes its own draws, so they agree to within Monte Carlo error."""
    loop = experiment.loop(tabulated_rule, table)
    baseline = partial(tabulated_loop, _BASELINES[name], loop.model, table, loop.years, loop.limit)
    ours, numpy = race(
        lambda: simulate(loop, experiment.plan)[0],
        tuned(baseline, REPLICATES, (1250, 2500, 5000)),
        repeats=3,
    )
    score = ours.result
    found = {
        "the mean catch": score.mean_catch,
        "the share of closed years": score.closed / score.years,
        "risk 1": score.years_below() / score.years,
    }
    for (what, mine), theirs in zip(found.items(), numpy.result, strict=True):
        for own, other in zip(mine.T, theirs, strict=True):
            agree(what, own.mean(), other.mean(), 4 * np.sqrt(2 * own.var() / REPLICATES))
    title = f"Escapement loop, {name}, 10,000 x 50 years x 6 rules, against NumPy"
    return speedup(title, ours, numpy, at_least=5)
