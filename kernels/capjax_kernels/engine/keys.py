"""From a JAX key or a seed to the key of a job's streams."""

from collections.abc import Callable
from itertools import permutations

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, UInt32

from capjax_kernels.generator import Bits
from capjax_kernels.stream import seed_key


def stream_key(key: ArrayLike) -> UInt32[Array, "2"]:
    """The key of all the streams of a JAX key, typed or raw, or of a seed. Each may be traced.

    A traced seed cannot be checked, so a negative one is read as unsigned.
    """
    if isinstance(key, int | np.integer) and not isinstance(key, bool):
        if key < 0:
            raise ValueError(f"a seed must be 0 or more, not {key}")
        return jnp.asarray(seed_key(int(key)))
    given = key if isinstance(key, np.ndarray) else jnp.asarray(key)
    if not given.shape and jnp.issubdtype(given.dtype, jnp.integer):
        if isinstance(given, jax.core.Tracer):
            return _traced_seed_key(given)
        return stream_key(int(given))
    typed = jax.dtypes.issubdtype(given.dtype, jax.dtypes.prng_key)
    if not (given.ndim == 0 if typed else given.dtype == np.uint32 and given.ndim == 1):
        raise TypeError(
            f"key must be one JAX key or one whole number, not {given.dtype}{list(given.shape)}; "
            "use jax.vmap for several"
        )
    return jax.random.bits(given, (2,), jnp.uint32)


def _traced_seed_key(seed: Array) -> UInt32[Array, "2"]:
    """`seed_key` in JAX: the hash of ``numpy.random.SeedSequence``, for up to 64 bits."""

    def hashes(factor: int, growth: int) -> Callable[[Bits], Bits]:
        def following(word: Bits) -> Bits:
            nonlocal factor
            word, factor = word ^ np.uint32(factor), factor * growth % 2**32
            return folded(word * np.uint32(factor))

        return following

    def folded(word: Bits) -> Bits:
        return word ^ (word >> 16)

    low = seed.astype(jnp.uint32)
    high = (seed >> 32).astype(jnp.uint32) if seed.dtype.itemsize > 4 else 0 * low
    hashed = hashes(0x43B0D7E5, 0x931E8875)
    pool = [hashed(word) for word in (low, high, 0 * low, 0 * low)]
    for source, target in permutations(range(4), 2):
        added = np.uint32(0x4973F715) * hashed(pool[source])
        pool[target] = folded(np.uint32(0xCA01F9DD) * pool[target] - added)
    return jnp.stack(list(map(hashes(0x8B51F9DD, 0x58F38DED), pool[:2])))
