"""A year's survival of immature and mature capelin (Shelton, Carscadden and Hoenig 1992)."""

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float


def survivors(
    immature: ArrayLike, mature: ArrayLike, catch: ArrayLike, s1: ArrayLike, s2: ArrayLike
) -> Float[Array, "..."]:
    """N' = s1 immature + s2 (mature - catch): the catch is of spawners, and comes first (eq. 1).

    Example:
        >>> float(survivors(100.0, 50.0, 10.0, s1=0.5, s2=0.25))
        60.0
    """
    return jnp.multiply(s1, immature) + jnp.multiply(s2, jnp.subtract(mature, catch))
