"""The random draws of one replicate.

The generator is Threefry-2x32. A uniform or an index takes 32 bits. Two normals take 64, and reach
6.76 standard deviations.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike, DTypeLike
from jaxtyping import Array, Float, Int32, UInt32

from capjax_kernels import generator
from capjax_kernels.generator import Bits
from capjax_kernels.types import Data

Shape = tuple[int, ...]
"""The shape of an array."""

Tree = TypeVar("Tree")
"""Any pytree."""

_SHORT = 16
_SUBSTREAM = np.uint32(2**32 - 1)


def seed_key(seed: int) -> UInt32[np.ndarray, "2"]:
    """The key of all the streams of a seed."""
    return np.random.SeedSequence(seed).generate_state(2)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Stream:
    """Draws that depend on the seed, the name of the quantity and the replicate's number alone.

    There is no state to pass on: the same name gives the same draw, so each quantity needs its
    own name, and each year of a loop its own `at`. Asking for a longer vector leaves the first
    elements as they were. A draw has 32 random bits.

    Example:
        >>> stream = Stream.of(seed=1, replicate=7)
        >>> bool(stream.normal("survey") == stream.normal("survey", (3,))[0])
        True
    """

    key: UInt32[Data, "2"]
    replicate: UInt32[Data, ""]
    dtype: Any = field(metadata={"static": True})

    @classmethod
    def of(cls, seed: int, replicate: ArrayLike, dtype: DTypeLike = float) -> Self:
        """The stream that the engine gives to replicate number `replicate`, counted from 0."""
        number = jnp.asarray(replicate).astype(jnp.uint32)
        return cls(jnp.asarray(seed_key(seed)), number, jnp.result_type(dtype))

    def at(self, index: ArrayLike) -> Self:
        """An independent stream for each index: a year, say, or an inner replicate."""
        counter = (jnp.asarray(index).astype(jnp.uint32), _SUBSTREAM)
        return replace(self, key=jnp.stack(generator.threefry(tuple(self.key), counter)))

    def uniform(self, name: str, shape: Shape = ()) -> Float[Array, "..."]:
        """Uniform between 0 and 1, both left out."""
        return generator.unit_interval(self._bits(name, shape), self.dtype)

    def integers(self, name: str, count: ArrayLike, shape: Shape = ()) -> Int32[Array, "..."]:
        """Uniform on 0, ..., count - 1. `count` may be an array that broadcasts to `shape`."""
        counts = jnp.broadcast_to(jnp.asarray(count).astype(jnp.uint32), shape)
        return generator.below(self._bits(name, shape), counts).astype(jnp.int32)

    def choice(self, name: str, rows: Tree) -> Tree:
        """One row of an array, or the same row of every array in a pytree."""
        count = len(jax.tree.leaves(rows)[0])
        row = self.integers(name, count) if count > 1 else 0
        return jax.tree.map(partial(_row, row), rows)

    def normal(self, name: str, shape: Shape = ()) -> Float[Array, "..."]:
        """Standard normal, by the Box-Muller transform."""
        size = math.prod(shape)
        lengths, angles = _map(partial(self._words, name), _count((size + 1) // 2), size)

        def pair(polar: tuple[Array, Bits]) -> Array:
            radius, angle = polar
            turned = _count(min(size, 2)) * generator.QUARTER_TURN
            return _map(
                lambda turn: radius * generator.cosine(angle + turn, self.dtype), turned, size
            )

        deviates = _map(pair, (generator.radius(lengths, self.dtype), angles), size)
        return deviates.ravel()[:size].reshape(shape)

    def lognormal(self, name: str, cv: ArrayLike, shape: Shape = ()) -> Float[Array, "..."]:
        """Lognormal with mean 1 and coefficient of variation `cv`."""
        variance = jnp.log1p(jnp.square(jnp.asarray(cv, self.dtype)))
        return jnp.exp(standard_deviation(variance) * self.normal(name, shape) - variance / 2)

    def _words(self, name: str, element: Bits) -> tuple[Bits, Bits]:
        key = (self.key[0], self.key[1] ^ np.uint32(zlib.crc32(name.encode())))
        return generator.threefry(key, (self.replicate, element))

    def _bits(self, name: str, shape: Shape) -> Bits:
        size = math.prod(shape)
        return _map(lambda element: self._words(name, element)[0], _count(size), size).reshape(
            shape
        )


def standard_deviation(variance: Float[Array, "..."]) -> Float[Array, "..."]:
    """The square root, with a gradient of 0 and not NaN where the variance is 0."""
    varies = variance > 0
    return jnp.where(varies, jnp.sqrt(jnp.where(varies, variance, 1)), variance)


def _row(row: Array | int, rows: ArrayLike) -> Array:
    """A drawn row is known to exist, and checking that would cost as much as drawing it."""
    return jnp.asarray(rows).at[row].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _count(size: int) -> Bits:
    return jnp.arange(size, dtype=jnp.uint32)


def _map(function: Callable[[Any], Tree], elements: Any, size: int) -> Tree:
    """Maps over the elements of a draw of `size` numbers, in a loop if it is a short vector.

    Under vmap a loop puts the replicates on the last axis, where they fill vector registers that
    a short vector would leave half empty.
    """
    return lax.map(function, elements) if 1 < size <= _SHORT else jax.vmap(function)(elements)
