"""Each command's main kernel, as a share of the float64 rate of a large matrix product."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import jax.numpy as jnp
import numpy as np

from bench import operations
from bench.harness import Measurement, race
from capjax.studies.commands import COMMANDS
from capjax_kernels.engine import Plan, folding
from capjax_kernels.engine.dispatch import Job, dispatch
from capjax_kernels.engine.lanes import Loop
from capjax_kernels.engine.program import cast

SIDE = 2048
OPTIONS: dict[str, dict[str, Any]] = {
    "advise barents": {"replicates": 10**6, "bootstrap": 0},
    "advise iceland": {"replicates": 10**6},
    "fit consumption": {"bootstrap": 10_000},
    "fit maturation": {"bootstrap": 10_000},
    "mse ten-percent": {"replicates": 10**6},
    "mse slope": {"replicates": 10_000},
    "mse escapement": {},
    "survey acoustic": {},
}


class Timed(NamedTuple):
    """An engine job, and how many times it evaluated its function."""

    seconds: float
    evaluations: int
    job: Job
    plan: Plan


def limit() -> float:
    """Operations a second in the faster of JAX's and NumPy's matrix products."""
    matrix = np.random.default_rng(0).random((SIDE, SIDE))
    on_device = jnp.asarray(matrix)
    timings = race(lambda: (on_device @ on_device).block_until_ready(), lambda: matrix @ matrix)
    return 2 * SIDE**3 / min(timing.seconds for timing in timings)


def longest_job(name: str) -> Timed:
    """The engine job in which a warm run of the command spends most time."""
    jobs = []

    def timed(job: Job, plan: Plan) -> Iterator[Any]:
        start, evaluations = time.perf_counter(), 0
        for call in dispatch(job, plan):
            for span, result in call:
                rows = span.stop - span.start
                searching = isinstance(job.function, Loop)
                evaluations += int(np.sum(result[0].steps[:rows] + 1)) if searching else rows
            yield call
        jobs.append(Timed(time.perf_counter() - start, evaluations, job, plan))

    command = partial(COMMANDS[name].function(), **OPTIONS[name])
    command()
    with patch.object(folding, "dispatch", timed):
        command()
    return max(jobs, key=lambda job: job.seconds)


def operations_each(job: Job, plan: Plan) -> float:
    """Per replicate, or per Newton step. Work that a block shares is spread over it."""
    shared = cast(job.shared, plan.dtype)
    if isinstance(job.function, Loop):
        rows = jax.tree.map(lambda leaf: leaf[: plan.block], job.rows)
        states = jax.eval_shape(jax.vmap(job.function.iteration.start, (None, 0)), shared, rows)
        block = operations.count(
            jax.vmap(job.function.iteration.step, (None, 0, 0)), shared, rows, states
        )
    else:
        numbers = np.arange(plan.block, dtype=np.uint32)
        block = operations.count(job.kind.of(job.function, plan).replicate, *shared[:2], numbers)
    return block / plan.block


def run() -> Iterator[Measurement]:
    """A matrix product is all fused multiply-adds, which no model here can be."""
    peak = limit()
    yield Measurement("Arithmetic limit, float64", peak / 1e9, "Gflop/s")
    for name in OPTIONS:
        seconds, evaluations, job, plan = longest_job(name)
        each = operations_each(job, plan)
        rate = each * evaluations / seconds
        yield Measurement(
            f"Share of that limit in {name}",
            100 * rate / peak,
            "%",
            detail=f"{rate / 1e9:.1f} Gflop/s; {each:,.0f} operations, {evaluations:,} times",
        )
