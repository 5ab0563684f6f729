"""What acoustic and swept-area estimates share: from hauls to numbers by length and age.

Strata are stacked on a leading axis and padded with zeros to the same number of hauls. A resample
is a vector that counts each haul, so the estimate and its replicates are one calculation. Fish fall
into groups: ages, or ages by maturity.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int32

from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

_FEW_UNITS = 32


class Hauls(NamedTuple):
    """The samples of hauls, by length class.

    Attributes:
        lengths: What each haul adds to the stratum's length distribution.
        fish: The measured fish, each with its claim on the abundance of its length class.
        mass: `fish` times their weight in g.
        raised: `fish` by group, where the haul has aged fish of that length.
        unaged: `fish` where it has none.
        aged: The aged fish, counted once each.
    """

    lengths: Float[Data, "*haul length"]
    fish: Float[Data, "*haul length"]
    mass: Float[Data, "*haul length"]
    raised: Float[Data, "*haul group length"]
    unaged: Float[Data, "*haul length"]
    aged: Float[Data, "*haul group length"]

    def pack(self) -> Float[np.ndarray, "*haul row length"]:
        """One array, so that pooling a stratum is one wide matrix product and not six narrow."""
        plain = np.stack([self.lengths, self.fish, self.mass, self.unaged], axis=-2)
        return np.concatenate([plain, self.raised, self.aged], axis=-2)

    @classmethod
    def unpack(cls, packed: Float[Data, "*haul row length"]) -> "Hauls":
        """The inverse of `pack`."""
        lengths, fish, mass, unaged = (packed[..., row, :] for row in range(4))
        middle = 2 + packed.shape[-2] // 2
        return cls(lengths, fish, mass, packed[..., 4:middle, :], unaged, packed[..., middle:, :])


class Sample(NamedTuple):
    """How many units a stratum has, and how many a replicate draws. With 0 it keeps them all."""

    units: Int32[Data, "*stratum"]
    draws: Int32[Data, "*stratum"]


class Abundance(NamedTuple):
    """Billions of fish, and their biomass in kt."""

    numbers: Float[Array, "*stratum group length"]
    biomass: Float[Array, "*stratum length"]


class Allocation(NamedTuple):
    """An abundance, and the fish `waiting` with no aged one of their length in their stratum."""

    numbers: Float[Array, "group length"]
    biomass: Float[Array, " length"]
    waiting: Float[Array, " length"]

    def with_key(self, key: Float[Array, "group length"]) -> Abundance:
        """Gives them the whole survey's share of each group."""
        return Abundance(self.numbers + self.waiting[None] * key, self.biomass)


def ratio(above: Float[Array, "..."], below: Float[Array, "..."]) -> Float[Array, "..."]:
    """The quotient, or 0 with a finite gradient where there is nothing to divide by."""
    return jnp.where(below > 0, above / jnp.where(below > 0, below, 1), 0)


def once_each(sample: Sample, size: int, dtype: Any) -> Float[Array, "stratum unit"]:
    """The counts of the survey as it was run: 1 for a unit and 0 for padding."""
    return (jnp.arange(size, dtype=jnp.int32)[None] < sample.units[:, None]).astype(dtype)


def draw(stream: Stream, name: str, sample: Sample, size: int) -> Int32[Array, "stratum unit"]:
    """The units that are drawn, with replacement and within their strata, padded with `size`."""
    units, draws = sample.units[:, None], sample.draws[:, None]
    slots = jnp.arange(size, dtype=jnp.int32)[None]
    picks = stream.integers(name, units, (len(units), size))
    otherwise = jnp.where((draws == 0) & (slots < units), slots, size)
    return jnp.where(slots < draws, picks, otherwise)


def resample(stream: Stream, name: str, sample: Sample, size: int) -> Float[Array, "stratum unit"]:
    """How often `draw` takes each unit."""
    picks, slots = draw(stream, name, sample, size), jnp.arange(size, dtype=jnp.int32)
    if size <= _FEW_UNITS:  # Comparing all pairs vectorises, and a scatter does not.
        hits = (picks[:, at, None] == slots[None] for at in range(size))
        times = reduce(jnp.add, (hit.astype(jnp.int32) for hit in hits))
    else:
        times = jax.vmap(lambda own: jnp.zeros_like(slots).at[own].add(1, mode="drop"))(picks)
    return times.astype(stream.dtype)


def pool(packed: Float[Array, "haul row length"], times: Float[Array, " haul"]) -> Hauls:
    """The sum of a stratum's hauls, each counted `times`. It has no haul axis."""
    sums = jnp.dot(times, packed.reshape(len(times), -1), precision="highest")
    return Hauls.unpack(sums.reshape(packed.shape[1:]))


def allocate(at_length: Float[Array, " length"], pooled: Hauls) -> Allocation:
    """Shares each class's abundance among its measured fish (WKCAPELIN BS0, steps 9 and 10).

    A fish without an age takes the ages of its length class at its station, or else in its
    stratum, or else in the survey. It takes their proportions, which are the mean of StoX's random
    choice of one fish.
    """
    each = at_length / jnp.where(pooled.fish > 0, pooled.fish, 1)
    # Row by row, the sum over this short axis vectorises along the lengths.
    unaged, aged = each * pooled.unaged, reduce(jnp.add, list(pooled.aged))
    per_aged = unaged / jnp.where(aged > 0, aged, 1)
    numbers = each[None] * pooled.raised + per_aged[None] * pooled.aged
    return Allocation(numbers, each * pooled.mass, jnp.where(aged > 0, 0, unaged))


def each_stratum(allocation: Callable[..., Allocation], key: Array, *by_stratum: Any) -> Abundance:
    """The abundance of every stratum, from `allocation` of its arguments and the survey's key."""
    return jax.vmap(lambda *arguments: allocation(*arguments).with_key(key))(*by_stratum)


def sum_strata(allocation: Callable[..., Allocation], key: Array, *by_stratum: Any) -> Abundance:
    """The sum of `each_stratum`, taken one stratum at a time so that it stays in the cache."""

    def add(total: Allocation, arguments: tuple[Any, ...]) -> tuple[Allocation, None]:
        return jax.tree.map(jnp.add, total, allocation(*arguments)), None

    zero = jnp.zeros_like(key)
    return lax.scan(add, Allocation(zero, zero[0], zero[0]), by_stratum)[0].with_key(key)


def weighted_mean(values: Float[Array, " unit"], weights: Float[Array, " unit"]) -> Array:
    """The mean of a stratum's units, or 0 if it has none."""
    return ratio(jnp.sum(weights * values), jnp.sum(weights))


def jolly_hampton(values: Float[Array, " unit"], weights: Float[Array, " unit"]) -> Array:
    """The variance of a stratum's weighted mean (Jolly and Hampton 1990); 0 for one unit.

    It is n / (n - 1) sum w^2 (x - mean)^2 / (sum w)^2, over the n units with a weight.

    Example:
        >>> float(jolly_hampton(jnp.array([1.0, 3.0]), jnp.array([5.0, 5.0])))
        1.0
    """
    count = jnp.sum((weights > 0).astype(weights.dtype))
    spread = jnp.sum(jnp.square(weights * (values - weighted_mean(values, weights))))
    return ratio(count * spread, (count - 1) * jnp.square(jnp.sum(weights)))
