"""Which capelin will spawn in spring, judged by their length in autumn (WKCAPELIN 2.1.4)."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float


def cut_off(midpoint: ArrayLike, length: ArrayLike) -> Float[Array, "..."]:
    """1 for the length classes whose midpoint reaches `length`, and 0 for the others.

    Example:
        >>> cut_off(jnp.array([13.75, 14.25]), 14.0).tolist()
        [0.0, 1.0]
    """
    excess = jnp.subtract(midpoint, length)
    return (excess >= 0).astype(excess.dtype)


def logistic(midpoint: ArrayLike, p1: ArrayLike, p2: ArrayLike) -> Float[Array, "..."]:
    """m(l) = 1 / (1 + exp(4 p1 (p2 - l))): half mature at p2 cm, where the slope is p1 per cm.

    Example:
        >>> float(logistic(13.89, p1=3.5, p2=13.89))
        0.5
    """
    return jax.nn.sigmoid(log_odds(midpoint, p1, p2))


def log_odds(midpoint: ArrayLike, p1: ArrayLike, p2: ArrayLike) -> Float[Array, "..."]:
    """log(m / (1 - m)) of the `logistic` curve."""
    return 4 * jnp.multiply(p1, jnp.subtract(midpoint, p2))


def maturing_biomass(
    numbers: Float[Array, "length age"],
    weight: Float[Array, " length"],
    maturing: Float[Array, " length"],
) -> Float[Array, " age"]:
    """The sum over length classes of number, weight and share maturing. Billions and g give kt."""
    return jnp.sum(numbers * (weight * maturing)[:, None], axis=0)
