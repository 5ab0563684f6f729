"""A start for the cohort fit near the best of its rival optima, for any weights of the years.

A steep curve has an optimum in each length class, and a shallow one trades against mortality along
a ridge, so no local search can be trusted to find the best. Here all the curves of a grid are
ranked, each at its own best mortality and nu, for the price of one matrix product.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from capjax_fitting.maturation import CURVE
from capjax_fitting.problem import Floats, Values
from capjax_kernels.types import Data

Ratios = Callable[[Values, Any], jax.Array]

_SLOPES = np.geomspace(CURVE[0].lower, CURVE[0].upper, 18)
_LENGTHS = np.r_[CURVE[1].lower : 12 : 1.0, 12:18:0.125, 18:24:1.0, 24, 30, CURVE[1].upper]
_P1, _P2 = (axis.ravel() for axis in np.meshgrid(_SLOPES, _LENGTHS))
_NUDGE = 1e-2
_LARGEST_FACTOR = 8.0
_STEPS = 5
_ROWS = 32


def guess(ratios: Ratios, cohorts: Any, weights: Floats) -> Floats:
    """p1, p2, monthly_m and nu for each row of weights.

    Args:
        ratios: Observed over expected numbers, by age and year.
    """
    centre, typical = np.zeros(len(_P1)), weights.mean(axis=0)
    for _ in range(_STEPS):
        centre, _ = _descend(centre, typical @ _shape(ratios, cohorts, centre))
    # Capped, so that sums over years fit in single precision, which is enough for a ranking.
    shape = _shape(ratios, cohorts, centre).clip(-1e20, 1e20).astype(np.float32)

    def best(rows: Floats) -> Floats:
        monthly_m, misfit = _descend(centre.astype(np.float32), rows.astype(np.float32) @ shape)
        row, curve = np.arange(len(rows)), misfit.argmin(axis=1)
        mean = np.maximum(misfit[row, curve] / np.maximum(rows @ cohorts.used.sum(0), 1), 1e-6)
        # Within 1.5% of the root of log(nu) - digamma(nu) = mean.
        nu = (3 - mean + np.sqrt((mean - 3) ** 2 + 24 * mean)) / (12 * mean)
        return np.column_stack([_P1[curve], _P2[curve], monthly_m[row, curve], nu])

    return np.vstack([best(weights[row : row + _ROWS]) for row in range(0, len(weights), _ROWS)])


def _descend(monthly_m: NDArray[Any], shape: NDArray[Any]) -> tuple[Floats, Floats]:
    """The best mortality from 0 up, and the misfit there, given its `_shape` at `monthly_m`.

    With a step s in annual mortality, the misfit is a exp(s) + b s + c: exactly for unfished
    cohorts, and nearly for others.
    """
    misfit, slope, curvature = shape
    factor = 1 - slope / np.maximum(curvature, 1e-6)
    least = np.maximum(np.exp(-12 * monthly_m), 1 / _LARGEST_FACTOR)
    factor = np.minimum(np.maximum(factor, least), _LARGEST_FACTOR)
    step = np.log(factor)
    return monthly_m + step / 12, misfit + slope * step + curvature * (factor - 1 - step)


def _shape(ratios: Ratios, cohorts: Any, monthly_m: Floats) -> Floats:
    """The misfit and its two derivatives in annual mortality, by year and curve."""
    nudged = monthly_m + _NUDGE / 12 * np.array([[-1], [0], [1]])
    below, at, above = np.asarray(_misfits(ratios, cohorts, nudged))
    return np.stack([at, (above - below) / (2 * _NUDGE), (above - 2 * at + below) / _NUDGE**2])


@partial(jax.jit, static_argnums=0)
def _misfits(ratios: Ratios, cohorts: Any, monthly_m: Floats) -> jax.Array:
    """r - log(r) - 1, which is all of the gamma's NLL that the curve and mortality affect."""

    def one(p1: Data, p2: Data, monthly_m: Data) -> jax.Array:
        ratio = ratios({"p1": p1, "p2": p2, "monthly_m": monthly_m}, cohorts)
        return jnp.sum(ratio - jnp.log(ratio) - 1, axis=0, where=cohorts.used)

    return jax.vmap(partial(jax.vmap(one, out_axes=1), _P1, _P2))(monthly_m)
