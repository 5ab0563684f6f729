"""Negative log-densities, with all their constants, so that AICs can be compared."""

import math

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float


def normal(observed: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Float[Array, "..."]:
    """log(sd) + log(2 pi) / 2 + ((observed - mean) / sd)^2 / 2."""
    return jnp.log(sd) + math.log(2 * math.pi) / 2 + (jnp.subtract(observed, mean) / sd) ** 2 / 2
