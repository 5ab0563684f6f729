"""Draws that are spread evenly over the replicates: a rank-1 lattice with a random shift.

Each draw has the distribution that a `Stream` gives it, so a model runs on either. But the first
2^m replicates fall one in each of 2^m equal strata of every quantity, and evenly over pairs of
quantities, so that the mean of a smooth result converges nearly as 1 / n
(Dick, Kuo and Sloan 2013).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import UInt32

from capjax_kernels.generator import Bits
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

Multipliers = dict[str, UInt32[Data, "element 2"]]
"""For each random quantity, the lattice's multipliers of its elements."""

GENERATING_VECTOR = (
    *(1, 641409723, 4053596263, 1408673209, 3845785767, 324351787, 3845550907, 2701881417),
    *(4122400787, 2828419563, 2365554213, 144118913, 4035012453, 1057325505, 574575405),
    *(3186773477, 1225225385, 2444698755, 2889383765, 3036391653, 379954181, 1242193383),
    *(2163658945, 85239),
)
"""From ``python -m bench.lattice``. The earlier a dimension, the more evenly it is covered."""


def multipliers(uniform: Mapping[str, int], normal: Mapping[str, int]) -> Multipliers:
    """Gives dimensions to the quantities that a model draws, from the length of each.

    Args:
        uniform: Those drawn by `uniform`, `integers` or `choice`, the most important first.
        normal: Those drawn by `normal` or `lognormal`, likewise.
    """
    shapes = {name: (size, 1) for name, size in uniform.items()}
    shapes |= {name: ((size + 1) // 2, 2) for name, size in normal.items()}
    sizes = [rows * words for rows, words in shapes.values()]
    further = 2 * np.random.default_rng(0).integers(2**31, size=sum(sizes)) + 1
    vector = np.append(GENERATING_VECTOR, further).astype(np.uint32)
    parts = np.split(vector, np.cumsum(sizes))
    return {
        name: np.broadcast_to(part.reshape(shape), (shape[0], 2))
        for (name, shape), part in zip(shapes.items(), parts, strict=False)
    }


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Lattice(Stream):
    """A stream whose replicates are a lattice's points. Its key sets the shift.

    The replicates are not independent, so take an error from several keys, not from their spread.

    Example:
        >>> stream, order = Stream.of(seed=1, replicate=0), multipliers({"year": 1}, {})
        >>> years = [int(Lattice.on(stream, order, n).integers("year", 4)) for n in range(64)]
        >>> [years.count(year) for year in range(4)]
        [16, 16, 16, 16]
    """

    multipliers: Multipliers

    @classmethod
    def on(cls, stream: Stream, multipliers: Multipliers, point: ArrayLike | None = None) -> Self:
        """The point with the number of the stream's replicate, or else `point`."""
        number = stream.replicate if point is None else jnp.asarray(point).astype(jnp.uint32)
        return cls(stream.key, number, stream.dtype, multipliers)

    def _words(self, name: str, element: Bits) -> tuple[Bits, Bits]:
        shifts = Stream(self.key, np.uint32(0), self.dtype)._words(name, element)
        steps = _reversed(self.replicate) * jnp.asarray(self.multipliers[name])[element]
        return _folded(steps[0] + shifts[0]), steps[1] + shifts[1]


def _reversed(bits: Bits) -> Bits:
    """The radical inverse, by which each power of two of points fills the gaps of the last."""
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF)):
        bits = ((bits >> shift) & np.uint32(mask)) | ((bits & np.uint32(mask)) << shift)
    return (bits >> 16) | (bits << 16)


def _folded(bits: Bits) -> Bits:
    """The tent map, which makes a result periodic. The second word is an angle, and is already."""
    return (bits << 1) ^ (jnp.zeros_like(bits) - (bits >> 31))
