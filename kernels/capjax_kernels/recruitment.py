"""Stock-recruitment curves. Recruits come in the unit of the curve's own level."""

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float


def hockey_stick(ssb: ArrayLike, breakpoint: ArrayLike, plateau: ArrayLike) -> Float[Array, "..."]:
    """R = plateau min(SSB / breakpoint, 1): segmented regression (WKCAPELIN 2.1.9).

    Example:
        >>> hockey_stick(jnp.array([50.0, 400.0]), breakpoint=100.0, plateau=200.0).tolist()
        [100.0, 200.0]
    """
    share = jnp.divide(ssb, breakpoint)
    return jnp.multiply(plateau, jnp.where(share < 1, share, 1))


def beverton_holt(
    ssb: ArrayLike, steepness: ArrayLike, r0: ArrayLike, ssb0: ArrayLike
) -> Float[Array, "..."]:
    """R = 4 h R0 SSB / ((1 - h) SSB0 + (5 h - 1) SSB), for a steepness h from 0.2 to 1.

    The curve gives R0 at SSB0, usually the unfished SSB, and h R0 at a fifth of it. It is a
    straight line at h = 0.2 and flat at h = 1. No spawners give no recruits.

    Example:
        >>> beverton_holt(jnp.array([200.0, 1000.0]), 0.75, r0=100.0, ssb0=1000.0).tolist()
        [75.0, 100.0]
    """
    # Under vmap the reciprocal is shared, where a division would be done for every replicate.
    share = jnp.multiply(ssb, jnp.divide(1, ssb0))
    crowding = jnp.subtract(1, steepness) + (jnp.multiply(5, steepness) - 1) * share
    return 4 * jnp.multiply(steepness, r0) * share / jnp.where(share > 0, crowding, 1)
