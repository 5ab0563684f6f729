"""A task as one compiled program that is sharded over the devices."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.typing import DTypeLike
from jaxtyping import PyTree

from capjax_kernels.engine.blocks import Blocks
from capjax_kernels.engine.fingerprint import fingerprint
from capjax_kernels.engine.options import compiler_options
from capjax_kernels.engine.tracing import jax_settings, trace

Devices = tuple[Any, ...]
"""The JAX devices among which a program is shared."""

_AXIS = "replicates"


@dataclass(frozen=True)
class _Source:
    """A trace, which equals any other with the same identity."""

    identity: Any
    traced: jax.stages.Traced = field(compare=False)


def program(task: Blocks, devices: Devices) -> Any:
    """The task as a jitted function of what all devices share, and of their stacked own parts.

    Across several processes each gets all the results, so that all take the same next step.
    """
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
        out_shardings=NamedSharding(mesh, whole if spans_processes(devices) else split),
        compiler_options=compiler_options(devices[0].platform),
        keep_unused=True,
    )


def compiled(task: Blocks, devices: Devices, arguments: PyTree) -> jax.stages.Compiled:
    """The program for arguments like these. Worker threads can call it without each compiling.

    A user's code is compiled again only if its trace or a constant in it has changed.
    """
    found = trace(program, (task, devices), arguments)
    if not found.foreign:
        return _compile(_Source(found, found.traced))[1]
    if found.fingerprint is None:
        return found.traced.lower().compile()
    trees = jax.tree.structure(arguments), jax.tree.structure(found.traced.out_info)
    identity: tuple[Any, ...] = (found.fingerprint, trees, devices, jax_settings())
    while True:
        traced, executable = _compile(_Source(identity, found.traced))
        # A program may share its constants' memory with arrays that have since changed in place.
        if traced is found.traced or fingerprint(traced.jaxpr) == found.fingerprint:
            return executable
        identity = (identity,)


@lru_cache(maxsize=256)
def _compile(source: _Source) -> tuple[jax.stages.Traced, jax.stages.Compiled]:
    return source.traced, source.traced.lower().compile()


def place(tree: PyTree, shardings: PyTree) -> PyTree:
    """Puts NumPy arrays on the devices. Each process holds all of them, and gives its own part."""
    return jax.tree.map(
        lambda leaf, sharding: jax.make_array_from_callback(leaf.shape, sharding, leaf.__getitem__),
        tree,
        shardings,
    )


def spans_processes(devices: Devices) -> bool:
    """Whether the devices belong to more than one process."""
    return len({device.process_index for device in devices}) > 1


def memory_limit(device: Any) -> int | None:
    """The bytes that a device may use, or None for a CPU."""
    return (device.memory_stats() or {}).get("bytes_limit")


def least_of_all(limit: int, devices: Devices) -> int:
    """The least of the processes' memory limits, so that all compile the same program."""
    if not spans_processes(devices):
        return limit
    return int(multihost_utils.process_allgather(np.int32(limit >> 20)).min()) << 20


def cast(tree: PyTree, dtype: DTypeLike) -> PyTree:
    """The tree as NumPy arrays, with the floating ones in `dtype`."""
    floating = jnp.result_type(dtype)

    def convert(leaf: Any) -> np.ndarray:
        array = np.asarray(leaf)
        return array.astype(floating, copy=False) if array.dtype.kind == "f" else array

    return jax.tree.map(convert, tree)
