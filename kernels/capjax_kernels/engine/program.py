"""A task as one compiled program that is sharded over the devices."""

from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.typing import DTypeLike
from jaxtyping import PyTree

from capjax_kernels.engine.blocks import Blocks

Devices = tuple[Any, ...]

_AXIS = "replicates"

# By default XLA leaves half of an AVX-512 register empty, hands short reductions to a library that
# is slower at them than its own loops, copies the shifted parts of a scan's state every step, and
# splits loops over cores that are busy with other blocks.
_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
    "xla_cpu_copy_insertion_use_region_analysis": True,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}

# JAX's own switch for short jobs leaves these costly parts of compiling on.
_UNTUNED_OPTIONS = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
}


def program(task: Blocks, devices: Devices) -> Any:
    """The task as a jitted function of what all devices share, and of their stacked own parts.

    Across several processes each gets all the results, so that all take the same next step.
    """
    options = _CPU_OPTIONS | (_UNTUNED_OPTIONS if _untuned() else {})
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
        compiler_options=options if devices[0].platform == "cpu" else None,
        keep_unused=True,
    )


def compiled(task: Blocks, devices: Devices, arguments: PyTree) -> jax.stages.Compiled:
    """The program for arguments like these. Worker threads can call it without each compiling."""
    leaves, tree = jax.tree.flatten(arguments)
    shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
    return _compile(task, devices, tree, shapes, jax.enable_x64.value, _untuned())


@lru_cache(maxsize=256)
def _compile(
    task: Blocks, devices: Devices, tree: Any, shapes: tuple[Any, ...], x64: bool, untuned: bool
) -> jax.stages.Compiled:
    del untuned  # JAX reads it for itself; here it keeps the cache's entries apart.
    with jax.enable_x64(x64):
        return program(task, devices).lower(*jax.tree.unflatten(tree, shapes)).compile()


def _untuned() -> bool:
    return bool(jax.config.read("jax_disable_most_optimizations"))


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


def cast(tree: PyTree, dtype: DTypeLike) -> PyTree:
    """The tree as NumPy arrays, with the floating ones in `dtype`."""
    floating = jnp.result_type(dtype)

    def convert(leaf: Any) -> np.ndarray:
        array = np.asarray(leaf)
        return array.astype(floating, copy=False) if array.dtype.kind == "f" else array

    return jax.tree.map(convert, tree)
