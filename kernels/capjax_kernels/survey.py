"""What acoustic and swept-area estimates share: from hauls to numbers by length and age.

Strata are stacked on a leading axis and padded with zeros to the same number of hauls. A resample
is a vector that counts each haul, so the estimate and its replicates are one calculation. Fish fall
into groups: ages, or ages by maturity.
"""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int32

from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

_FEW_UNITS = 32


class Hauls(NamedTuple):
    """The samples of a stratum.

    Attributes:
        lengths: What each haul adds to the stratum's length distribution.
        fish: The measured fish, each with its claim on the abundance of its length class.
        mass: `fish` times their weight in g.
        raised: `fish` by group, where the haul has aged fish of that length.
        unaged: `fish` where it has none.
        aged: The aged fish, counted once each.
    """

    lengths: Float[Data, "*stratum haul length"]
    fish: Float[Data, "*stratum haul length"]
    mass: Float[Data, "*stratum haul length"]
    raised: Float[Data, "*stratum haul group length"]
    unaged: Float[Data, "*stratum haul length"]
    aged: Float[Data, "*stratum haul group length"]


class Sample(NamedTuple):
    """How many units a stratum has, and how many a replicate draws. With 0 it keeps them all."""

    units: Int32[Data, "*stratum"]
    draws: Int32[Data, "*stratum"]


class Abundance(NamedTuple):
    """Billions of fish, and their biomass in kt."""

    numbers: Float[Array, "*stratum group length"]
    biomass: Float[Array, "*stratum length"]


def ratio(above: Float[Array, "..."], below: Float[Array, "..."]) -> Float[Array, "..."]:
    """The quotient, or 0 with a finite gradient where there is nothing to divide by."""
    return jnp.where(below > 0, above / jnp.where(below > 0, below, 1), 0)


def once_each(sample: Sample, size: int, dtype: Any) -> Float[Array, "stratum unit"]:
    """The counts of the survey as it was run: 1 for a unit and 0 for padding."""
    return (jnp.arange(size, dtype=jnp.int32)[None] < sample.units[:, None]).astype(dtype)


def resample(stream: Stream, name: str, sample: Sample, size: int) -> Float[Array, "stratum unit"]:
    """How often each unit is drawn, with replacement and within its stratum."""
    units, draws = sample.units[:, None], sample.draws[:, None]
    slots = jnp.arange(size, dtype=jnp.int32)
    picks = jnp.where(slots[None] < draws, stream.integers(name, units, (len(units), size)), size)
    if size <= _FEW_UNITS:  # Comparing all pairs vectorises, and a scatter does not.
        hits = (pick[:, None] == slots[None] for pick in picks.T)
        times = reduce(jnp.add, (hit.astype(jnp.int32) for hit in hits))
    else:
        times = jax.vmap(lambda own: jnp.zeros_like(slots).at[own].add(1, mode="drop"))(picks)
    return jnp.where(draws > 0, times.astype(stream.dtype), once_each(sample, size, stream.dtype))


def pool(hauls: Hauls, times: Float[Array, " haul"]) -> Hauls:
    """The sum of a stratum's hauls, each counted `times`. It has no haul axis."""
    # One wide matrix product is faster than six narrow ones.
    flat = [part.reshape(len(times), -1) for part in hauls]
    sums = jnp.dot(times, jnp.concatenate(flat, axis=1), precision="highest")
    pieces = jnp.split(sums, list(accumulate(part.shape[1] for part in flat[:-1])))
    return Hauls(*(x.reshape(part.shape[1:]) for x, part in zip(pieces, hauls, strict=True)))


def allocate(
    at_length: Float[Array, " length"], pooled: Hauls, survey_key: Float[Array, "group length"]
) -> Abundance:
    """Shares each class's abundance among its measured fish (WKCAPELIN BS0, steps 9 and 10).

    A fish without an age takes the ages of its length class at its station, or else in its
    stratum, or else in the survey. It takes their proportions, which are the mean of StoX's random
    choice of one fish.
    """
    each = ratio(at_length, pooled.fish)
    unaged, aged = each * pooled.unaged, pooled.aged.sum(axis=0)
    numbers = (
        each[None] * pooled.raised
        + ratio(unaged, aged)[None] * pooled.aged
        + jnp.where(aged > 0, 0, unaged)[None] * survey_key
    )
    return Abundance(numbers, each * pooled.mass)


def sum_strata(abundance: Callable[..., Abundance], key: Array, *by_stratum: Any) -> Abundance:
    """The sum of `abundance` over the strata's arguments. One stratum at a time stays in cache."""

    def add(total: Abundance, arguments: tuple[Any, ...]) -> tuple[Abundance, None]:
        return jax.tree.map(jnp.add, total, abundance(*arguments)), None

    return lax.scan(add, Abundance(jnp.zeros_like(key), jnp.zeros_like(key[0])), by_stratum)[0]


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
