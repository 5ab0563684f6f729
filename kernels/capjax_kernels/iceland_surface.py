"""The two polynomials of `iceland_advice`, fitted to the advice that the real kernels give.

Both are least-squares fits at Chebyshev points, in float64. A table would serve as well, but
looking a number up takes a CPU several times as long as the arithmetic of these.
"""

import math
from functools import partial
from statistics import NormalDist

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyfit
from numpy.typing import NDArray

from capjax_kernels import iceland
from capjax_kernels.engine import Plan, collect
from capjax_kernels.iceland import Projection
from capjax_kernels.iceland_advice import Surface
from capjax_kernels.integration import below
from capjax_kernels.lattice import Lattice, Multipliers
from capjax_kernels.stream import Stream

Floats = NDArray[np.float64]
"""A NumPy array in float64."""

_DEGREES = {"balance": 7, "smallness": 9, "width": 4}
_CATCHES, _WIDTHS, _PREDATIONS, _STRATA = 48, 8, 8192, 512
_BISECTIONS = 28
LEAST_CV = 0.01
"""The smallest survey CV for which the advice is tabulated."""


def depth_of(autumn_cv: float, winter_cv: float, risk: float) -> Floats:
    """How many standard deviations the quantile of two surveys' sum lies under its mean.

    It is a polynomial in their `iceland_advice.Estimate.balance`.
    """
    balances = chebpts1(_CATCHES)
    spreads = np.column_stack([1 + balances, 1 - balances])
    cvs = np.broadcast_to(np.maximum([autumn_cv, winter_cv], LEAST_CV), spreads.shape)
    # The narrower survey is stratified, and the tail of the wider is integrated.
    order = np.argsort(spreads, axis=1)
    means, cvs = (np.take_along_axis(each, order, axis=1).T for each in (spreads / cvs, cvs))
    deviates = np.array([NormalDist().inv_cdf((n + 0.5) / _STRATA) for n in range(_STRATA)])
    narrow = means[0, :, None] * _lognormal(cvs[0, :, None], deviates / deviates.std())
    distances = means.sum(axis=0) - _quantile_of_sum(narrow, means[1], cvs[1], risk)
    return polyfit(balances, distances / np.hypot(*spreads.T), _DEGREES["balance"])


def surface_of(projection: Projection, cv: float, risk: float, plan: Plan) -> Surface:
    """The surface for a projection's predation and B_lim. Its assessment is not used.

    The stock that each catch needs is `iceland.stock_needed`, on a lattice of predation draws.
    An assessment has the shape of a lognormal with the given `cv`, moved and stretched.
    """
    blim, cv = float(projection.blim), max(cv, LEAST_CV)
    # Catches under 0 carry the surface smoothly across the opening of the fishery.
    catches = 1.5 * max(blim, 100) * (np.geomspace(1, 200, _CATCHES) - 1) - blim / 2
    ordered, multipliers = iceland.lattice_of(projection._replace(taken=np.float64(0)))
    every = plan._replace(replicates=_PREDATIONS, dtype=np.float64, block=1024, blocks_per_call=8)
    needed = np.sort(collect(_stocks_needed, (ordered, catches, multipliers), every).T)
    strata = needed.reshape(_CATCHES, _STRATA, -1).mean(axis=-1)

    scale, widths = float(strata[-1].std()) + 10, chebpts1(_WIDTHS)
    relative = float(_lognormal(cv, NormalDist().inv_cdf(risk)))
    means = scale * (1 + widths) / (1 - widths) / (1 - relative)
    quantiles = [
        mean * relative - _quantile_of_sum(-strata, mean, cv, risk) for mean in means.tolist()
    ]
    opening, smallness = 0.95 * min(np.interp(0, catches, own) for own in quantiles), chebpts1(32)
    reserves = [np.interp(2 * opening / (1 + smallness), own, own - catches) for own in quantiles]
    by_width = polyfit(widths, np.array(reserves), _DEGREES["width"])
    reserve = polyfit(smallness, by_width.T, _DEGREES["smallness"])
    return Surface(reserve, np.float64(opening), np.float64(scale))


def _stocks_needed(inputs: tuple[Projection, Array, Multipliers], stream: Stream) -> Array:
    projection, catches, multipliers = inputs
    world = iceland.draw(projection, Lattice.on(stream, multipliers))
    return lax.map(lambda catch: iceland.stock_needed(projection, world, catch), catches)


def _lognormal(cv: Floats | float, deviate: Floats | float) -> Floats:
    variance = np.log1p(np.square(cv))
    return np.exp(np.sqrt(variance) * deviate - variance / 2)


def _quantile_of_sum(
    others: Floats, mean: Floats | float, cv: Floats | float, risk: float
) -> Floats:
    """By row, the quantile of a lognormal number plus one of the equally likely `others`."""
    mean, cv = (np.broadcast_to(each, len(others)) for each in (mean, cv))
    alone, variance = mean * _lognormal(cv, NormalDist().inv_cdf(risk)), np.log1p(cv**2)
    with jax.enable_x64(True):
        return np.asarray(_bisect(others, alone, np.log(mean) - variance / 2, variance**0.5, risk))


@jax.jit
@partial(jax.vmap, in_axes=(0, 0, 0, 0, None))
def _bisect(
    others: Float[Array, " other"], alone: Array, centre: Array, spread: Array, risk: Array
) -> Array:
    def narrow(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        left = jnp.log(jnp.maximum(middle - others, math.ulp(1)))
        over = below(left, centre, spread).mean() > risk
        return jnp.where(over, ends[0], middle), jnp.where(over, middle, ends[1])

    low, high = lax.fori_loop(0, _BISECTIONS, narrow, (alone + others.min(), alone + others.max()))
    return (low + high) / 2
