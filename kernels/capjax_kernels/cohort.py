"""A cohort of immature capelin from one autumn survey to the next (WKCAPELIN 2.1.4, BS9)."""

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from capjax_kernels import season


def survivors(
    immature: ArrayLike, monthly_m: ArrayLike, catches: Float[Array, "12"]
) -> Float[Array, ""]:
    """Twelve months of N' = (N exp(-M/2) - C) exp(-M/2), from October to September.

    Nothing is floored, so the result is linear in the fish and their catches, and is negative if
    the catches overdraw the cohort.

    Example:
        >>> float(survivors(100.0, 0.0, jnp.full(12, 5.0)))
        40.0
    """
    left = jnp.asarray(immature)
    for quarter in catches.reshape(4, 3):
        left = season.autumn(left, monthly_m, quarter, floor=False).end
    return left
