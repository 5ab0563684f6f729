"""``mse iceland`` with 10,000 trajectories of 50 seasons, under its 18 rules."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from bench.baselines import iceland_loop_numpy
from bench.baselines.blocks import tuned
from bench.harness import Measurement, agree, python, race, speedup
from capjax import IcelandLoopSettings
from capjax.reading import Reader
from capjax.stocks.iceland.predation import read_model
from capjax.studies.mse.iceland.conditioning import condition
from capjax.studies.mse.iceland.experiment import loops
from capjax.studies.mse.iceland.history import read_history
from capjax.studies.mse.iceland.performance import simulate
from capjax.studies.mse.iceland.rules import list_rules
from capjax_kernels.engine import Plan

REPLICATES = 10_000


def run() -> Iterator[Measurement]:
    """The race is under the base model. Both programs are given the advice's polynomials."""
    settings, plan = IcelandLoopSettings(), Plan(REPLICATES)
    reader, rules = Reader(settings), list_rules(settings)
    conditioning = condition(read_history(reader), settings, reader.remarks)
    _, loop = next(loops(settings, conditioning, rules, *read_model(reader)[:2], plan))
    ours, numpy = race(
        partial(simulate, loop, plan),
        tuned(partial(iceland_loop_numpy.closed_loop, loop), REPLICATES, (625, 1250, 2500)),
        repeats=5,
    )
    (scores, cuts), sums = ours.result, numpy.result
    for what, mine, theirs in (
        ("the catch", scores.mean_catch * scores.years, sums.catch),
        ("the seasons under B_lim", scores.years_below(), sums.below.sum(axis=0)),
        ("the intermediate TACs", cuts.intermediate, sums.intermediate),
        ("the number of cuts", cuts.count("cut"), sums.cut),
        ("the size of the cuts", cuts.size, sums.size),
    ):
        # Each program makes its own draws, so they agree to within Monte Carlo error.
        for rule, own, other in zip(rules["rule"], mine.T, theirs, strict=True):
            error = np.sqrt((own.var() + other.var()) / REPLICATES)
            agree(f"{what} under {rule!r}", own.mean(), other.mean(), tolerance=4.5 * error)
    name = f"Icelandic loop, 10,000 x 50 seasons x {len(rules)} rules, against NumPy"
    yield speedup(name, ours, numpy, at_least=5)

    whole = python("-m", "capjax", "mse", "iceland", "--json", "--replicates", str(REPLICATES))
    yield Measurement(
        "mse iceland with 10,000 trajectories of 50 seasons, peak memory",
        whole.peak_gib,
        "GiB",
        at_most=1,
        detail=f"six models in {whole.seconds:.0f} s",
    )
    check = pd.DataFrame(json.loads(whole.output)["advice_check"])
    gap = (check["in_loop_kt"] - check["exact_kt"]).abs().max()
    name = "Advice in the Icelandic loop against advise iceland, largest gap"
    yield Measurement(name, gap, "kt", detail=f"{len(check)} advices under three predations")
