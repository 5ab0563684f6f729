"""How the Barents Sea quota's time grows with the replicates, and falls with the cores."""

import os
import sys
from collections.abc import Iterator
from functools import partial
from statistics import median

import jax

from bench.harness import Measurement, python, race
from bench.jobs.forecast import bundled_forecast
from capjax.studies.common.barents.simulation import critical_catch
from capjax_kernels.engine import Plan
from capjax_kernels.quota import largest_safe_catch

PINNED_REPLICATES = 10**7


def run() -> Iterator[Measurement]:
    """Pinning a process to cores needs Linux; elsewhere that part is left out."""
    forecast = bundled_forecast()
    for power in range(3, 9):
        job = partial(largest_safe_catch, critical_catch, forecast, 0.05, Plan(10**power))
        (timing,) = race(job, repeats=5 if power < 8 else 1)
        yield Measurement(
            f"Quota from {10**power:,} replicates",
            1e3 * timing.seconds,
            "ms",
            detail=f"{1e9 * timing.seconds / 10**power:.0f} ns a replicate",
            replicates=10**power,
        )
    if hasattr(os, "sched_setaffinity") and len(os.sched_getaffinity(0)) > 1:
        rounds = [[float(python("-m", __name__, cores).output) for cores in "12"] for _ in range(2)]
        one, two = (median(times) for times in zip(*rounds, strict=True))
        detail = f"{two:.2f} s against {one:.2f} s"
        yield Measurement("Quota on two cores, against one", one / two, "times", detail=detail)


if __name__ == "__main__":
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
    with jax.enable_x64(True):
        pinned = partial(
            largest_safe_catch, critical_catch, bundled_forecast(), 0.05, Plan(PINNED_REPLICATES)
        )
        print(race(pinned, repeats=3)[0].seconds)
