"""The Icelandic projection and quota from a million replicates, on the bundled 2021/22 surveys."""

import json
from collections.abc import Iterator
from functools import partial

import jax
import numpy as np

from bench.baselines import iceland_numpy
from bench.baselines.blocks import tuned
from bench.harness import Measurement, agree, python, race, speedup
from capjax import IcelandSettings
from capjax.reading import Reader
from capjax.stocks.iceland.projection import read_inputs
from capjax.studies.common.iceland import critical_catch
from capjax_kernels import iceland as kernel
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.quota import largest_safe_catch
from capjax_kernels.stream import Stream

REPLICATES = 1_000_000
CATCH_KT = 480.0


def spawners(inputs: tuple[kernel.Projection, float], stream: Stream) -> jax.Array:
    """One replicate's SSB."""
    projection, catch = inputs
    return kernel.outcome(projection, kernel.draw(projection, stream), catch).ssb


def run() -> Iterator[Measurement]:
    """Every program makes its own draws, so they agree to within Monte Carlo error."""
    projection = read_inputs(Reader(IcelandSettings())).projection
    plan = Plan(REPLICATES)
    with as_one_call():  # Otherwise a model from outside capjax is traced again in each call.
        ours, numpy = race(
            lambda: collect(spawners, (projection, CATCH_KT), plan),
            tuned(partial(iceland_numpy.spawners, projection, CATCH_KT), REPLICATES),
            repeats=11,
        )
    for share in (0.05, 0.5, 0.95):
        quantiles = (np.quantile(timing.result, share) for timing in (ours, numpy))
        agree(f"the {share:.0%} point of SSB", *quantiles, tolerance=5)
    yield speedup("Icelandic projection of 1 million, against NumPy", ours, numpy, at_least=3)

    ours, numpy = race(
        lambda: largest_safe_catch(critical_catch, projection, 0.05, plan).catch,
        tuned(partial(iceland_numpy.quota, projection, 0.05), REPLICATES),
        repeats=11,
    )
    agree("the quota", ours.result, numpy.result, tolerance=3)
    yield speedup("Icelandic quota from 1 million, against NumPy", ours, numpy, at_least=3)

    command = ("-m", "capjax", "advise", "iceland", "--json", "--replicates")
    million, large = (python(*command, str(n * REPLICATES)) for n in (1, 20))
    agree("the TAC", *(json.loads(p.output)["tac_kt"] for p in (large, million)), tolerance=2)
    yield Measurement(
        "advise iceland with 20 million, peak memory",
        large.peak_gib,
        "GiB",
        at_most=1,
        detail=f"{million.peak_gib:.2f} GiB with 1 million",
    )
