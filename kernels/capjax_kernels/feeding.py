"""Holling's functional responses (WKCAPELIN BS7, eqs. 1 and 2)."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

# Keeps 0 / 0 away where chalf is 0. Its inverse square is still finite in float32.
_NEGLIGIBLE = 1e-18


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Feeding:
    """What a unit of predators eats per month.

    Attributes:
        cmax: The rate when prey is plentiful.
        chalf: Type II: the prey biomass that gives half that rate. Type III: its square.
        response: 2 or 3.
    """

    cmax: Any
    chalf: Any
    response: int = field(default=3, metadata={"static": True})


def intake(biomass: ArrayLike, feeding: Feeding) -> Float[Array, "..."]:
    """cmax B / (chalf + B) in type II, and cmax B^2 / (chalf + B^2) in type III.

    Nothing is eaten where B is 0 or less, whatever chalf is.

    Example:
        >>> float(intake(0.5, Feeding(cmax=2.0, chalf=0.25, response=3)))
        1.0
    """
    power, inverse = _terms(biomass, feeding)
    return feeding.cmax * (power * inverse)


def intake_per_prey(biomass: ArrayLike, feeding: Feeding) -> Float[Array, "..."]:
    """`intake` divided by B. Where B is 0 or less, it is the limit as B falls to 0."""
    _, inverse = _terms(biomass, feeding)
    return feeding.cmax * _present(biomass) ** (feeding.response - 2) * inverse


def _terms(biomass: ArrayLike, feeding: Feeding) -> tuple[Array, Array]:
    if feeding.response not in (2, 3):
        raise ValueError(f"the response is of type 2 or 3, not {feeding.response}")
    power = _present(biomass) ** (feeding.response - 1)
    # Derivatives of a reciprocal need no further divisions, as those of a quotient would.
    return power, jnp.reciprocal((feeding.chalf + _NEGLIGIBLE) + power)


def _present(biomass: ArrayLike) -> Array:
    return jnp.where(jnp.greater(biomass, 0), biomass, 0)
