"""Mortality between two surveys of a cohort (WKCAPELIN BS6)."""

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float


def survey_mortality(
    immature: ArrayLike, survivors: ArrayLike, catch: ArrayLike = 0.0
) -> Float[Array, "..."]:
    """-log((survivors + catch) / immature): the annual Z, or with the catch the annual M.

    Maturing fish die after spawning, so only the immature ones can be found a year later. Survey
    error can make the result negative.

    Example:
        >>> round(float(survey_mortality(121.05, 39.75)), 2)
        1.11
    """
    return jnp.log(jnp.divide(immature, jnp.add(survivors, catch)))
