"""The cod that meet the maturing capelin, and what they can eat (WKCAPELIN BS7, section 6)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from capjax_kernels.types import Data

WEIGHT_EXPONENT = 0.801
"""A cod's capacity to eat grows as this power of its weight (WKCAPELIN, BS7)."""


class Cod(NamedTuple):
    """The cod stock on 1 January, by age.

    Attributes:
        number: Billions.
        weight: Kilograms.
        mature: The fraction that is mature, and so away spawning.
        svalbard: The fraction of the immature cod that is near Svalbard, away from the capelin.
        mortality: Annual M + F from January to March. The benchmark sets it to 0.
    """

    age: Float[Data, " age"]
    number: Float[Data, " age"]
    weight: Float[Data, " age"]
    mature: Float[Data, " age"]
    svalbard: Float[Data, " age"]
    mortality: Float[Data, " age"]


def overlapping(cod: Cod) -> Float[Array, "3 age"]:
    """Immature cod outside Svalbard in the middle of January, February and March (eq. 7)."""
    years = (jnp.arange(3, dtype=cod.number.dtype) + 0.5) / 12
    in_january = cod.number * (1 - cod.mature) * (1 - cod.svalbard)
    return in_january[None, :] * jnp.exp(-jnp.outer(years, cod.mortality))


def ability_at_age(cod: Cod) -> Float[Array, "3 age"]:
    """The terms S N W^0.801 of eq. 8. Suitability S is 0 at age 1, 0.1 at age 2 and then 1."""
    present = cod.weight > 0
    appetite = jnp.where(present, jnp.where(present, cod.weight, 1) ** WEIGHT_EXPONENT, 0)
    suited = jnp.where(cod.age >= 3, appetite, jnp.where(cod.age == 2, 0.1 * appetite, 0))
    return overlapping(cod) * suited[None, :]


def predation_ability(cod: Cod) -> Float[Array, "3"]:
    """P in each month (eq. 8): the billions of 1 kg cod that would eat as much.

    Example:
        >>> one = jnp.ones(1)
        >>> cod = Cod(5 * one, 2 * one, one, 0.5 * one, 0.5 * one, 0 * one)
        >>> predation_ability(cod).tolist()
        [0.5, 0.5, 0.5]
    """
    return ability_at_age(cod).sum(axis=1)


def empirical_consumption(
    cod: Cod, eaten: Float[Array, " age"], immature_fraction: ArrayLike
) -> Float[Array, ""]:
    """Maturing capelin eaten from January to March, in Mt, from stomach data (eq. 9).

    Args:
        eaten: Kilograms of capelin per cod and month.
        immature_fraction: The part of that which is immature capelin.
    """
    return jnp.subtract(1, immature_fraction) * jnp.sum(overlapping(cod) * eaten[None, :])
