"""Replicates as one pure function, for use inside JAX's transformations.

Under shard_map, a model needs no ``jax.lax.pcast`` for a loop that starts from a constant, provided
that all that differs between shards reaches it through `inputs`, `key` and `first`.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import PyTree

from capjax_kernels.engine.blocks import Model
from capjax_kernels.engine.keys import stream_key
from capjax_kernels.engine.shards import on_shard
from capjax_kernels.stream import Stream


def replicate(
    model: Model, inputs: PyTree, key: ArrayLike, n: int, *, first: ArrayLike = 0
) -> PyTree:
    """``model(inputs, stream)`` for `n` replicates, stacked along a new first axis.

    It is one vmap, so all replicates are in memory at once, and it works under jit, grad, vmap and
    shard_map. Draws are made in the widest floating type among the inputs.

    Args:
        key: A ``jax.random.key``, a raw ``PRNGKey`` or a seed, any of which may be traced. A seed
            gives the rows that `collect` gives with that seed.
        n: A Python integer, as it sets a shape.
        first: The number of the first replicate. Under shard_map,
            ``n * jax.lax.axis_index(axis)`` gives each shard its own part of one sequence.

    Example:
        >>> def spawners(catch, stream):
        ...     return 0.5 * (1000 * stream.lognormal("survey", cv=0.2) - catch)
        >>> def mean(catch):
        ...     return replicate(spawners, catch, jax.random.key(0), 1024).mean()
        >>> float(jax.grad(mean)(100.0))
        -0.5
    """
    if isinstance(n, jax.core.Tracer):
        raise TypeError("n sets the shape of the result, so under jit it must be a static argument")
    if not isinstance(n, int | np.integer) or n < 1:
        raise ValueError(f"n must be a whole number of replicates, 1 or more, not {n!r}")
    if isinstance(first, int | np.integer):
        if not 0 <= int(first) <= 2**32 - int(n):
            raise ValueError(f"cannot run {n} replicates from number {first}")
        first = np.uint32(first)
    inputs = jax.tree.map(jnp.asarray, inputs)
    dtype = _precision(inputs)
    inputs = jax.tree.map(lambda x: x.astype(dtype) if _is_floating(x) else x, inputs)
    numbers = jnp.asarray(first).astype(jnp.uint32) + jnp.arange(n, dtype=jnp.uint32)

    def rows(inputs: PyTree, words: jax.Array, numbers: jax.Array) -> PyTree:
        return jax.vmap(lambda number: model(inputs, Stream(words, number, dtype)))(numbers)

    return on_shard(rows, inputs, stream_key(key), numbers)


def _is_floating(array: jax.Array) -> bool:
    return jnp.issubdtype(array.dtype, jnp.floating)


def _precision(inputs: PyTree) -> Any:
    """Python's own numbers follow the arrays. A draw's 32 bits need float32 at least."""
    sizes = [
        x.dtype.itemsize for x in jax.tree.leaves(inputs) if _is_floating(x) and not x.weak_type
    ]
    return jnp.result_type(jnp.float32 if max(sizes, default=8) < 8 else float)
