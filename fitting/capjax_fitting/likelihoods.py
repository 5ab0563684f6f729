"""Negative log-densities, with all their constants, so that AICs can be compared."""

import math

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln
from jax.typing import ArrayLike
from jaxtyping import Array, Float

_STIRLING = (1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


def normal(observed: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Float[Array, "..."]:
    """log(sd) + log(2 pi) / 2 + ((observed - mean) / sd)^2 / 2."""
    return jnp.log(sd) + math.log(2 * math.pi) / 2 + (jnp.subtract(observed, mean) / sd) ** 2 / 2


def gamma(observed: ArrayLike, mean: ArrayLike, shape: ArrayLike) -> Float[Array, "..."]:
    """shape (r - log(shape r)) + log(Gamma(shape)) + log(observed), where r = observed / mean.

    The coefficient of variation is 1 / sqrt(shape).
    """
    ratio = jnp.divide(observed, mean)
    constant = _gamma_constant(shape)
    return shape * (ratio - jnp.log(ratio)) + constant + jnp.log(observed)


def _gamma_constant(shape: ArrayLike) -> Array:
    """log(Gamma(shape)) - shape log(shape), by Stirling's series at shape + 10, to 1e-13.

    The second derivative of `gammaln` is a zeta function, which costs more than the rest of a fit.
    """
    far = jnp.add(shape, 10.0)
    series: ArrayLike = _STIRLING[0]
    for term in _STIRLING[1:]:
        series = series / far**2 + term
    series /= far
    steps = math.prod(jnp.add(shape, k) / far for k in range(10))
    return (
        shape * jnp.log1p(10 / shape)
        - far
        + series
        - jnp.log(steps * jnp.sqrt(far / (2 * math.pi)))
    )


def binomial(successes: ArrayLike, trials: ArrayLike, log_odds: ArrayLike) -> Float[Array, "..."]:
    """-log(C(n, k) p^k (1 - p)^(n - k)). Log odds keep it finite where p rounds to 0 or 1."""
    failures = jnp.subtract(trials, successes)
    ways = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(failures + 1)
    return trials * jax.nn.softplus(log_odds) - successes * log_odds - ways
