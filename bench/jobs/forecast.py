"""The Barents Sea forecast and quota from a million replicates, on the bundled 2021 survey."""

from collections.abc import Iterator
from functools import partial

import jax
import numpy as np

from bench.baselines import forecast_numba, forecast_numpy
from bench.baselines.blocks import tuned
from bench.harness import Measurement, agree, race, speedup
from capjax import barents_forecast
from capjax.studies.common.barents.simulation import critical_catch
from capjax_kernels import forecast as kernel
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.quota import largest_safe_catch
from capjax_kernels.stream import Stream

REPLICATES = 1_000_000
CATCH_KT = 110.0


def spawners(inputs: tuple[kernel.Forecast, float], stream: Stream) -> jax.Array:
    """One replicate's SSB."""
    forecast, catch = inputs
    return kernel.outcome(forecast, kernel.draw(forecast, stream), catch).ssb


def bundled_forecast() -> kernel.Forecast:
    """The inputs of ``advise barents`` with no options."""
    return barents_forecast()


def run() -> Iterator[Measurement]:
    """Every program makes its own draws, so they agree to within Monte Carlo error."""
    forecast = bundled_forecast()
    plan, catches = Plan(REPLICATES), CATCH_KT * forecast.fishery.shares.ravel()
    with as_one_call():  # Otherwise a model from outside capjax is traced again in each call.
        ours, numpy, numba = race(
            lambda: collect(spawners, (forecast, CATCH_KT), plan),
            tuned(partial(forecast_numpy.spawners, forecast, CATCH_KT), REPLICATES),
            lambda: forecast_numba.spawners(forecast, catches, REPLICATES, 1),
            repeats=15,
        )
    for baseline in (numpy, numba):
        for share in (0.05, 0.5, 0.95):
            quantiles = (np.quantile(timing.result, share) for timing in (ours, baseline))
            agree(f"the {share:.0%} point of SSB", *quantiles, tolerance=4)
    yield speedup("Forecast of 1 million, against NumPy", ours, numpy, at_least=6)
    yield speedup("Forecast of 1 million, against parallel Numba", ours, numba, at_least=1)

    ours, numpy = race(
        lambda: largest_safe_catch(critical_catch, forecast, 0.05, plan).catch,
        tuned(partial(forecast_numpy.quota, forecast, 0.05), REPLICATES),
        repeats=11,
    )
    agree("the quota", ours.result, numpy.result, tolerance=3)
    yield speedup("Counted quota from 1 million, against NumPy", ours, numpy, at_least=5)
