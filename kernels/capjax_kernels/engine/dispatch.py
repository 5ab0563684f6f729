"""How a job is cut into calls, and how the calls reach the devices."""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import PyTree

from capjax_kernels.engine import program
from capjax_kernels.engine.blocks import Blocks
from capjax_kernels.engine.fetching import fetch
from capjax_kernels.engine.plan import Plan, Span
from capjax_kernels.engine.storing import stored
from capjax_kernels.engine.tracing import Trace, jit, trace

Call = list[tuple[Span, PyTree]]
"""The span and result of each device that had work in one call."""

_LAST_REPLICATE = 2**31 + 2**30
_MEMORY_SHARE = 1 / 4
_LARGEST_GROWTH = 256
_OUTLINE_BLOCK = 2


class Job(NamedTuple):
    """A function to run in blocks of a kind, on what all replicates share and on any own rows."""

    kind: type[Blocks]
    function: Any
    shared: PyTree
    rows: PyTree = None


def dispatch(job: Job, plan: Plan) -> Iterator[Call]:
    """Runs calls that cover the plan, each with a span for every device, and yields them in order.

    A few calls are in flight at a time, which keeps memory bounded and lets one CPU device use all
    its cores.
    """
    if not 0 <= plan.first < plan.first + plan.replicates <= _LAST_REPLICATE:
        raise ValueError(f"cannot run {plan.replicates} replicates from number {plan.first}")
    job = job._replace(shared=program.cast(job.shared, plan.dtype))
    plan = _sized(job, plan._replace(devices=plan.devices or tuple(jax.devices())))
    compiled, x64, workers = _compiled(job, plan), jax.enable_x64.value, _workers(plan.devices)
    everywhere, split = compiled.input_shardings[0]
    shared = program.place(job.shared, everywhere)
    # A CPU's results are in the host's memory already.
    cuts = job.kind.keeps_rows and program.memory_limit(_local(plan.devices)) is not None

    def call(spans: list[Span]) -> Call:
        with jax.enable_x64(x64):  # The setting is per thread.
            stacked = compiled(shared, program.place(_own(job, plan, spans), split))
            return [
                (span, fetch(stacked, device, int(span.stop - span.start) if cuts else None))
                for device, span in enumerate(spans)
                if span.stop > span.start
            ]

    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[Call]] = deque()
        for spans in _calls(plan, workers):
            pending.append(pool.submit(call, spans))
            # Across processes the calls hold collectives, which must not overtake the caller's.
            if len(pending) > (0 if program.spans_processes(plan.devices) else 2 * workers):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def outline(job: Job, plan: Plan) -> Trace:
    """The job's program for one small block, which is the same whatever the devices and blocks."""
    small = plan._replace(block=_OUTLINE_BLOCK, blocks_per_call=1)
    own = jax.tree.map(lambda leaf: leaf[0], _own(job, small, [Span(0, 1)]))
    arguments = program.cast(job.shared, plan.dtype), own
    return trace(jit, (job.kind.of(job.function, small),), arguments)


def _calls(plan: Plan, workers: int) -> Iterator[list[Span]]:
    """The spans of each call: whole blocks, and short enough for every worker to get some."""
    devices = len(plan.devices)
    blocks = -(-plan.replicates // (plan.block * devices * workers))
    length = plan.block * min(blocks, plan.blocks_per_call)
    end = plan.first + plan.replicates
    for start in range(plan.first, end, length * devices):
        edges = [min(start + length * device, end) for device in range(devices + 1)]
        yield list(map(Span, edges, edges[1:]))


def _own(job: Job, plan: Plan, spans: list[Span]) -> PyTree:
    """Each device's span and rows, stacked. The rows are padded to the length that is compiled."""
    starts, stops = np.array(spans).T
    rows = None
    if job.rows is not None:
        taken = starts[:, None] + np.arange(plan.block * plan.blocks_per_call)
        taken = np.minimum(taken, stops[:, None] - 1)
        rows = program.cast(jax.tree.map(lambda x: np.asarray(x)[taken], job.rows), plan.dtype)
    return Span(starts.astype(np.uint32), stops.astype(np.uint32)), rows


def _compiled(job: Job, plan: Plan) -> jax.stages.Compiled:
    idle = _own(job, plan, [Span(plan.first, plan.first)] * len(plan.devices))
    parts = job.kind.of(job.function, plan), plan.devices, (job.shared, idle)
    return stored(*parts, lambda: program.compiled(*parts))


def _sized(job: Job, plan: Plan) -> Plan:
    """Doubles the block until it would fill a quarter of a device's memory, or outgrow the job."""
    limit = program.memory_limit(_local(plan.devices))
    if limit is None or plan.replicates <= plan.block * len(plan.devices):
        return plan
    limit = program.least_of_all(limit, plan.devices)
    use: Any = _compiled(job, plan).memory_analysis()
    room = _MEMORY_SHARE * limit / (use.temp_size_in_bytes + use.output_size_in_bytes + 1)
    needed = plan.replicates / (plan.block * len(plan.devices))
    growth = 1
    while 2 * growth <= min(room, _LARGEST_GROWTH) and growth < needed:
        growth *= 2
    # Where one grown block holds a device's share, no room is set aside for more.
    blocks = 1 if growth >= needed > 1 else plan.blocks_per_call
    return plan._replace(block=plan.block * growth, blocks_per_call=blocks)


def _local(devices: program.Devices) -> Any:
    return next(device for device in devices if device.process_index == jax.process_index())


def _workers(devices: program.Devices) -> int:
    if devices[0].platform != "cpu" or program.spans_processes(devices):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) // len(devices), 1)
