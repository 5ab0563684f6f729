"""A start for the cohort fit near the best of its rival optima, for any weights of the years.

A steep curve has an optimum in each length class, and a shallow one trades against mortality along
a ridge, so no local search can be trusted to find the best. Here all the curves of a grid are
ranked, each at its own best mortality and nu, for the price of one matrix product.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from capjax_fitting.maturation import CURVE
from capjax_fitting.precision import dot, in_float64
from capjax_fitting.problem import Floats, Values
from capjax_kernels.engine.surroundings import surroundings
from capjax_kernels.types import Data

Ratios = Callable[[Values, Any], jax.Array]
"""Observed over expected numbers, from the parameters and the cohorts."""


_SLOPES = np.geomspace(CURVE[0].lower, CURVE[0].upper, 18)
_LENGTHS = np.r_[CURVE[1].lower : 12 : 1.0, 12:18:0.125, 18:24:1.0, 24, 30, CURVE[1].upper]
_P1, _P2 = (axis.ravel() for axis in np.meshgrid(_SLOPES, _LENGTHS))
_NUDGE = 1e-2
_LARGEST_FACTOR = 8.0
_STEPS = 5
_ROWS_PER_CALL = 8192
_ROWS_ON_A_CPU = 32


@in_float64
def guess(ratios: Ratios, cohorts: Any, weights: Floats) -> Floats:
    """p1, p2, monthly_m and nu for each row of weights.

    Args:
        ratios: Observed over expected numbers, by age and year.
    """
    # JAX would keep the trace of a user's function after a value that it reads has changed.
    outline = (
        jax.jit(partial(_outline, ratios))
        if surroundings(ratios).foreign
        else partial(_kept_outline, ratios)
    )
    centre, shape = outline(cohorts, weights.mean(axis=0))
    block = _ROWS_ON_A_CPU if jax.default_backend() == "cpu" else _ROWS_PER_CALL
    calls = []
    for done in range(0, len(weights), _ROWS_PER_CALL):
        rows = weights[done : done + _ROWS_PER_CALL]
        padded = np.zeros((_ROWS_PER_CALL, rows.shape[1]), np.float32)
        padded[: len(rows)] = rows
        blocks = padded.reshape(-1, block, rows.shape[1])
        calls.append(_rank(centre, shape, cohorts.used, blocks, -(-len(rows) // block)))
    return np.vstack(jax.device_get(calls))[: len(weights)]


def _outline(ratios: Ratios, cohorts: Any, typical: Floats) -> tuple[Array, Array]:
    """Each curve's best mortality under typical weights, and the `_shape` of its misfit there."""

    def step(_: Array, last: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        centre = last[0]
        shape = _shape(ratios, cohorts, centre)
        return _descend(centre, dot(typical, shape))[0], centre, shape

    zeros = jnp.zeros(len(_P1))
    first = zeros, zeros, jnp.zeros((len(typical), 3, len(_P1)))
    _, centre, shape = lax.fori_loop(0, _STEPS + 1, step, first)
    # Capped, so that sums over years fit in single precision, which is enough for a ranking.
    return centre.astype(jnp.float32), shape.clip(-1e20, 1e20).astype(jnp.float32)


_kept_outline = jax.jit(_outline, static_argnums=0)


@jax.jit
def _rank(
    centre: Array, shape: Array, used: Array, blocks: Float[Array, "block row year"], filled: int
) -> Float[Array, "rows 4"]:
    """The best curve for each row of weights in the first `filled` blocks."""

    def best(weights: Array) -> Array:
        _, misfit = _descend(centre, [dot(weights, shape[:, part]) for part in range(3)])
        # Not argmin, which a CPU does not vectorise.
        least, numbers = (
            misfit.min(where=~jnp.isnan(misfit), initial=jnp.inf),
            jnp.arange(len(_P1), dtype=jnp.int32),
        )
        curve = numbers.min(where=misfit == least, initial=len(_P1) - 1)
        monthly_m, _ = _descend(centre[curve], dot(weights, shape[..., curve]))
        observations = jnp.maximum(dot(weights, used.sum(0, dtype=weights.dtype)), 1)
        mean = jnp.maximum(least / observations, 1e-6).astype(float)
        # Within 1.5% of the root of log(nu) - digamma(nu) = mean.
        nu = (3 - mean + jnp.sqrt((mean - 3) ** 2 + 24 * mean)) / (12 * mean)
        return jnp.stack([jnp.take(_P1, curve), jnp.take(_P2, curve), monthly_m.astype(float), nu])

    def store(block: Array, found: Array) -> Array:
        return found.at[block].set(jax.vmap(best)(blocks[block]))

    return lax.fori_loop(0, filled, store, jnp.zeros((*blocks.shape[:2], 4))).reshape(-1, 4)


def _descend(monthly_m: Array, shape: Iterable[Array]) -> tuple[Array, Array]:
    """The best mortality from 0 up, and the misfit there, given its `_shape` at `monthly_m`.

    With a step s in annual mortality, the misfit is a exp(s) + b s + c: exactly for unfished
    cohorts, and nearly for others.
    """
    misfit, slope, curvature = shape
    factor = 1 - slope / jnp.maximum(curvature, 1e-6)
    least = jnp.maximum(jnp.exp(-12 * monthly_m), 1 / _LARGEST_FACTOR)
    factor = jnp.clip(factor, least, _LARGEST_FACTOR)
    step = jnp.log(factor)
    return monthly_m + step / 12, misfit + slope * step + curvature * (factor - 1 - step)


def _shape(ratios: Ratios, cohorts: Any, monthly_m: Array) -> Float[Array, "year 3 curve"]:
    """The misfit and its two derivatives in annual mortality."""
    nudged = monthly_m[None, :] + _NUDGE / 12 * np.array([[-1], [0], [1]])
    below, at, above = _misfits(ratios, cohorts, nudged)
    return jnp.stack([at, (above - below) / (2 * _NUDGE), (above - 2 * at + below) / _NUDGE**2], 1)


def _misfits(ratios: Ratios, cohorts: Any, monthly_m: Array) -> Array:
    """r - log(r) - 1, which is all of the gamma's NLL that the curve and mortality affect."""

    def one(p1: Data, p2: Data, monthly_m: Data) -> jax.Array:
        ratio = ratios({"p1": p1, "p2": p2, "monthly_m": monthly_m}, cohorts)
        return jnp.sum(ratio - jnp.log(ratio) - 1, axis=0, where=cohorts.used)

    return jax.vmap(partial(jax.vmap(one, out_axes=1), _P1, _P2))(monthly_m)
