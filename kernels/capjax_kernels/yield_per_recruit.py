"""Yield and spawners per recruit, and the reference points F0.1 and Fmax."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from capjax_kernels.age_structure import Schedule, fates, spawning_weight
from capjax_kernels.types import Data

HIGHEST_F = 5.0
"""Reference points are sought up to this F on the most fished age."""

_GRID_POINTS = 256


class PerRecruit(NamedTuple):
    """What one fish of the youngest age gives over its life, in kg."""

    landings: Float[Array, ""]
    catch: Float[Array, ""]
    ssb: Float[Array, ""]


class ReferencePoints(NamedTuple):
    """In the units of F that the selectivity sets. NaN where there is none below `HIGHEST_F`."""

    f01: Float[Array, ""]
    fmax: Float[Array, ""]


def per_recruit(schedule: Schedule, f: Float[Data, ""]) -> PerRecruit:
    """Thompson and Bell's sums over ages.

    The share l that reaches an age is the product of the survivals s before it. A plus group holds
    l / (1 - s).
    """
    caught, surviving = fates(f * schedule.selectivity, schedule.m, schedule.equation)
    alive = jnp.cumprod(jnp.concatenate([jnp.ones_like(surviving[:1]), surviving[:-1]]))
    if schedule.plus_group:
        alive = alive.at[-1].divide(1 - surviving[-1])
    return PerRecruit(
        landings=jnp.sum(alive * caught * schedule.landed_weight),
        catch=jnp.sum(alive * caught * schedule.catch_weight),
        ssb=jnp.sum(alive * spawning_weight(schedule, f)),
    )


@jax.jit
def reference_points(schedule: Schedule) -> ReferencePoints:
    """The least F at which the slope of landings per recruit is a tenth of that at 0, and is 0.

    The slope is an exact derivative, and the points can in turn be differentiated by `schedule`.
    """
    slope = jax.grad(lambda f: per_recruit(schedule, f).landings)
    highest = lax.stop_gradient(HIGHEST_F / schedule.selectivity.max())
    at_origin = slope(jnp.zeros_like(highest))

    def where_slope_is(share: Array) -> Array:
        return _first_fall(lambda f: slope(f) - share * at_origin, highest)

    return ReferencePoints(*jax.vmap(where_slope_is)(jnp.array([0.1, 0], highest.dtype)))


def _first_fall(function: Callable[[Array], Array], highest: Array) -> Array:
    """The first root of a function that starts above 0: a grid brackets it, bisection finds it."""
    grid = jnp.linspace(0, highest, _GRID_POINTS, dtype=highest.dtype)
    below = jax.vmap(function)(grid) < 0
    width = grid[1]
    root = lax.custom_root(
        function,
        grid[below.argmax()] - width,
        partial(_bisect, width=width),
        lambda linear, value: value / linear(jnp.ones_like(value)),
    )
    return jnp.where(below.any(), root, jnp.nan)


def _bisect(function: Callable[[Array], Array], low: Array, width: Array) -> Array:
    def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, half = bracket[0], bracket[1] / 2
        return jnp.where(function(low + half) < 0, low, low + half), half

    return lax.fori_loop(0, jnp.finfo(low.dtype).nmant, halve, (low, width))[0]
