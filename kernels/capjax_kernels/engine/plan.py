"""How a job is cut into calls, and how the calls reach the devices."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.typing import DTypeLike
from jaxtyping import PyTree

Task = Callable[[PyTree, PyTree], PyTree]

_AXIS = "replicates"
_CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_experimental_ynn_fusion_type": ""}


class Plan(NamedTuple):
    """A job for the engine. Only `replicates`, `first`, `seed` and `dtype` affect its result.

    Attributes:
        first: The number of the first replicate.
        dtype: The precision to which floating inputs are cast, and in which draws are made.
        devices: The devices that share the work; none means all that JAX finds.
        block: Replicates under one vmap. On a CPU a block's arrays should fit in the L2 cache.
        blocks_per_call: Blocks that a device runs between two reports of progress.
        progress: Called with the replicates done and their total.
    """

    replicates: int
    seed: int = 0
    first: int = 0
    dtype: DTypeLike = float
    devices: tuple[Any, ...] = ()
    block: int = 4096
    blocks_per_call: int = 64
    progress: Callable[[int, int], None] | None = None


class Span(NamedTuple):
    """The replicates start, ..., stop - 1."""

    start: Any
    stop: Any


def dispatch(
    task: Task,
    shared: PyTree,
    plan: Plan,
    share: Callable[[Span], PyTree] = lambda span: span,
) -> Iterator[tuple[Span, PyTree]]:
    """Runs ``task(shared, share(span))`` over spans that cover the plan, and yields them in order.

    Each call gives every device one span. A few calls are in flight at a time, which keeps memory
    bounded and lets one CPU device use all its cores.
    """
    if not 0 <= plan.first < plan.first + plan.replicates < 2**31 + 2**30:
        raise ValueError(f"cannot run {plan.replicates} replicates from number {plan.first}")
    devices = plan.devices or tuple(jax.devices())
    shared = cast(shared, plan.dtype)
    x64 = jax.enable_x64.value
    workers = _workers(devices)

    def shares(spans: list[Span]) -> PyTree:
        parts = [share(Span(np.uint32(start), np.uint32(stop))) for start, stop in spans]
        return cast(jax.tree.map(lambda *leaves: np.stack(leaves), *parts), plan.dtype)

    def call(spans: list[Span]) -> list[tuple[Span, PyTree]]:
        with jax.enable_x64(x64):  # The setting is per thread.
            stacked = jax.device_get(compiled(shared, shares(spans)))
        return [
            (span, jax.tree.map(lambda leaf, device=device: leaf[device], stacked))
            for device, span in enumerate(spans)
            if span.stop > span.start
        ]

    def finish(future: Future[list[tuple[Span, PyTree]]]) -> list[tuple[Span, PyTree]]:
        results = future.result()
        if plan.progress is not None:
            plan.progress(results[-1][0].stop - plan.first, plan.replicates)
        return results

    idle = [Span(plan.first, plan.first)] * len(devices)
    leaves, tree = jax.tree.flatten((shared, shares(idle)))
    shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
    compiled = _compile(task, devices, tree, shapes, x64)
    shared = jax.device_put(shared, compiled.input_shardings[0][0])
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[list[tuple[Span, PyTree]]]] = deque()
        for spans in _calls(plan, len(devices), workers):
            pending.append(pool.submit(call, spans))
            if len(pending) > 2 * workers:
                yield from finish(pending.popleft())
        while pending:
            yield from finish(pending.popleft())


def _calls(plan: Plan, devices: int, workers: int) -> Iterator[list[Span]]:
    """The spans of each call: whole blocks, and short enough for every worker to get some."""
    blocks = -(-plan.replicates // (plan.block * devices * workers))
    length = plan.block * min(blocks, plan.blocks_per_call)
    end = plan.first + plan.replicates
    for start in range(plan.first, end, length * devices):
        edges = [min(start + length * device, end) for device in range(devices + 1)]
        yield list(map(Span, edges, edges[1:]))


def program(task: Task, devices: tuple[Any, ...]) -> Any:
    """The task as a jitted function of what all devices share, and of their stacked own parts."""
    mesh = Mesh(np.array(devices), (_AXIS,))
    whole, split = PartitionSpec(), PartitionSpec(_AXIS)

    def on_device(shared: PyTree, own: PyTree) -> PyTree:
        result = task(shared, jax.tree.map(lambda leaf: leaf[0], own))
        return jax.tree.map(lambda leaf: leaf[None], result)

    return jax.jit(
        jax.shard_map(
            on_device, mesh=mesh, in_specs=(whole, split), out_specs=split, check_vma=False
        ),
        in_shardings=(NamedSharding(mesh, whole), NamedSharding(mesh, split)),
        compiler_options=_CPU_OPTIONS if devices[0].platform == "cpu" else None,
        keep_unused=True,
    )


@lru_cache(maxsize=256)
def _compile(
    task: Task, devices: tuple[Any, ...], tree: Any, shapes: tuple[Any, ...], x64: bool
) -> jax.stages.Compiled:
    """Compiles ahead of the calls, so that the worker threads do not each do it."""
    with jax.enable_x64(x64):
        return program(task, devices).lower(*jax.tree.unflatten(tree, shapes)).compile()


def _workers(devices: tuple[Any, ...]) -> int:
    if devices[0].platform != "cpu":
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) // len(devices), 1)


def cast(tree: PyTree, dtype: DTypeLike) -> PyTree:
    """The tree as NumPy arrays, with the floating ones in `dtype`."""

    def convert(leaf: Any) -> np.ndarray:
        array = np.asarray(leaf)
        return (
            array.astype(jnp.result_type(dtype), copy=False) if array.dtype.kind == "f" else array
        )

    return jax.tree.map(convert, tree)
