"""A million replicates of SCAM, of the Newfoundland bootstrap and of the test of the 10% rule."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.baselines import scam_numpy, ten_percent_numpy
from bench.baselines.blocks import tuned
from bench.harness import Measurement, agree, python, race, speedup
from capjax import NewfoundlandSettings, ScamSettings, TenPercentSettings
from capjax.reading import Reader
from capjax.stocks.newfoundland.history import read_history
from capjax.stocks.newfoundland.survival import read_survival
from capjax.studies.advise.newfoundland.study import read_inputs, simulate
from capjax.studies.mse.ten_percent.study import GRID, systems
from capjax.studies.scam.inputs import read_stock
from capjax.studies.scam.simulation import QUANTILES, uncertainty
from capjax_kernels import ten_percent
from capjax_kernels.engine import Plan, summarise
from capjax_kernels.scam import Errors

REPLICATES = 1_000_000
SHARES = list(QUANTILES.values())


def run() -> Iterator[Measurement]:
    """Every program makes its own draws, so they agree to within Monte Carlo error."""
    yield scam()
    yield bootstrap()
    yield rule()
    for command in ("scam", "advise newfoundland", "mse ten-percent"):
        arguments = ("-m", "capjax", *command.split(), "--replicates", str(10 * REPLICATES))
        peak = python(*arguments, "--json").peak_gib
        yield Measurement(f"Peak memory of {command}, 10 million", peak, "GiB", at_most=1)


def scam() -> Measurement:
    """SCAM 3L on the bundled catches, with the default errors."""
    model = read_stock(Reader(ScamSettings(recruits=1.16e6)), "catches").model
    errors = Errors(catch=0.1, m=0.2, m_spawning=0.1, maturity=0.2, terminal_f=0.0)
    ours, numpy = race(
        lambda: np.hstack(list(uncertainty(model, errors, Plan(REPLICATES)).quantiles.values())),
        tuned(partial(scam_numpy.quantiles, model, errors, SHARES), REPLICATES, (8192, 32_768)),
        repeats=3,
    )
    _agree("SCAM", ours.result, numpy.result)
    return speedup("SCAM 3L, 1 million, against NumPy", ours, numpy, at_least=3)


def bootstrap() -> Measurement:
    """The bootstrap of the bundled survey's projection."""
    inputs = read_inputs(Reader(NewfoundlandSettings())).projection
    ours, numpy = race(
        lambda: simulate(inputs, Plan(REPLICATES))[0].quantile(SHARES),
        tuned(partial(ten_percent_numpy.bootstrap, inputs, SHARES), REPLICATES),
        repeats=25,
    )
    _agree("the bootstrap", ours.result, numpy.result)
    return speedup("Newfoundland bootstrap, 1 million, against NumPy", ours, numpy, at_least=3)


def rule() -> Measurement:
    """The four cases of the test of the 10% rule, on the bundled survey."""
    study = Reader(TenPercentSettings())
    inputs = systems(study.settings, study.remarks, read_history(study), read_survival(study)[0])
    plan = Plan(REPLICATES)
    ours, numpy = race(
        lambda: summarise(ten_percent.replicate, inputs, plan, GRID).exploitation.quantile(SHARES),
        tuned(partial(ten_percent_numpy.exploitation, *inputs, SHARES), REPLICATES),
        repeats=25,
    )
    _agree("the 10% rule", ours.result, numpy.result)
    return speedup("10% rule, four cases of 1 million, against NumPy", ours, numpy, at_least=3)


def _agree(what: str, ours: np.ndarray, theirs: np.ndarray) -> None:
    worst = np.abs(ours / theirs - 1).max()
    agree(f"the largest relative difference in the quantiles of {what}", worst, 0, tolerance=0.015)
