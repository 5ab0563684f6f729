"""The Barents Sea advice as users run it, against counting and against NumPy."""

from collections.abc import Iterator

import capjax
from bench.baselines import whole_array_numpy
from bench.harness import Measurement, agree, race, speedup
from capjax.studies.common.barents.simulation import RULE
from capjax_kernels.engine import Plan

ERROR_KT = 0.1
MILLIONS = 4


def run() -> Iterator[Measurement]:
    """Both methods are given the same bootstrap estimates, and as many replicates as they need."""
    forecast = capjax.barents_forecast()
    pilot = RULE.quota(forecast, 0.05, "count", Plan(4_000_000))
    counted = Plan(round(4_000_000 * (pilot.standard_error / ERROR_KT) ** 2))
    ours, counting = race(
        lambda: RULE.precise_quota(forecast, 0.05, "integrate", Plan(2**15), ERROR_KT)[0],
        lambda: RULE.quota(forecast, 0.05, "count", counted),
        repeats=5,
    )
    agree("the quota", ours.result.catch, counting.result.catch, tolerance=1)
    agree("its error", ours.result.standard_error, 0, tolerance=ERROR_KT)
    yield speedup("A TAC within 0.1 kt, against counting", ours, counting, at_least=20)

    ours, numpy = race(
        lambda: capjax.advise_barents(replicates=MILLIONS * 10**6).tac_kt,
        lambda: whole_array_numpy.quota(forecast, 0.05, MILLIONS * 10**6, 0),
        repeats=3,
    )
    agree("the quota", ours.result, numpy.result, tolerance=2)
    name = "The whole advice per million, against a whole-array NumPy quota"
    yield speedup(name, ours.each(MILLIONS), numpy.each(MILLIONS), at_least=10)
