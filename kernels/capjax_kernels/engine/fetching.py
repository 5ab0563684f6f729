"""Copying a call's results to the host, without the rows that only fill it up."""

from functools import partial

import jax
from jaxtyping import PyTree

_LEADING_BITS = 3


def fetch(stacked: PyTree, device: int, rows: int | None) -> PyTree:
    """One device's part of a call's results, as NumPy arrays.

    Args:
        rows: How many rows are needed, if the rest are worth cutting off before the copy.
    """
    leaves, tree = jax.tree.flatten(stacked)
    # Across processes every device holds all the results.
    whole = all(leaf.is_fully_replicated for leaf in leaves)
    parts = [leaf.addressable_data(0) if whole else _shard(leaf, device) for leaf in leaves]
    place = device if whole else 0
    if rows is not None and any(part.shape[1] > _rounded(rows) for part in parts):
        parts, place = _cut(parts, place, _rounded(rows)), 0
    return jax.tree.unflatten(tree, [part[place] for part in to_host(parts)])


def to_host(arrays: list[jax.Array]) -> PyTree:
    """The one place where results leave a device."""
    return jax.device_get(arrays)


def _shard(array: jax.Array, device: int) -> jax.Array:
    return next(shard.data for shard in array.addressable_shards if shard.index[0].start == device)


def _rounded(rows: int) -> int:
    """Rounds up by under a quarter, to one of a few lengths, since each length is compiled."""
    step = 1 << max(rows.bit_length() - _LEADING_BITS, 0)
    return -(-rows // step) * step


@partial(jax.jit, static_argnums=(1, 2))
def _cut(parts: list[jax.Array], place: int, rows: int) -> list[jax.Array]:
    return [part[place : place + 1, :rows] for part in parts]
