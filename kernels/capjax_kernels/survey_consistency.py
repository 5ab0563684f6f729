"""How well a survey follows its cohorts from one year to the next (WKCAPELIN BS1 and BS3)."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from capjax_kernels.survey import weighted_mean

FEWEST_PAIRS = 3
"""The year classes that a correlation between two ages needs."""


def consistency(
    earlier: Float[Array, " cohort"], later: Float[Array, " cohort"], logged: bool
) -> tuple[Float[Array, ""], Bool[Array, " cohort"]]:
    """Pearson's correlation of N(a, y) with N(a + 1, y + 1), and the cohorts that it rests on.

    A cohort with a NaN, or on logs with a 0, is left out. The correlation is NaN if fewer than
    three are left, or if one age does not vary.

    Example:
        >>> r, _ = consistency(jnp.array([1.0, 10, 100]), jnp.array([1.0, 2, 4]), logged=True)
        >>> round(float(r), 4)
        1.0
    """
    pair = jnp.stack([earlier, later])
    used = jnp.all(pair > 0 if logged else pair >= 0, axis=0)
    pair = jnp.where(used[None], pair, 1)
    weights = used.astype(pair.dtype)
    first = jnp.argmax(used)

    def centred(numbers: Array) -> Array:
        values = jnp.log(numbers) if logged else numbers
        shifted = values - values[first]  # So that equal values give exactly 0.
        return weights * (shifted - weighted_mean(shifted, weights))

    x, y = map(centred, pair)
    spread = jnp.sum(x * x) * jnp.sum(y * y)
    defined = (spread > 0) & (weights.sum() >= FEWEST_PAIRS)
    correlation = jnp.sum(x * y) / jnp.sqrt(jnp.where(defined, spread, 1))
    return jnp.where(defined, jnp.clip(correlation, -1, 1), jnp.nan), used
