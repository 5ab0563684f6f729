"""First and second derivatives, at the least cost for a few parameters."""

from collections.abc import Callable
from typing import Any

import jax
from jaxtyping import Array, Float, PyTree

Vector = Float[Array, " n"]

_FORWARD_MODE_UP_TO = 4


def first_two(function: Callable[[Vector], PyTree], x: Vector) -> tuple[PyTree, PyTree, PyTree]:
    """The value, the Jacobian and the Hessian of each result, from one evaluation."""

    def slope_and_aux(x: Vector) -> tuple[PyTree, tuple[PyTree, PyTree]]:
        value, slope = _first(function, x)
        return slope, (value, slope)

    curvature, (value, slope) = jax.jacfwd(slope_and_aux, has_aux=True)(x)
    return value, slope, curvature


def isolated(function: Callable[[Vector, Any], PyTree]) -> Callable[[Vector, Any], PyTree]:
    """``function(x, data)``, differentiated in its own x and then joined by the chain rule.

    A Hessian in n parameters carries (n + 1)^2 numbers through every step of a model. Wrap a costly
    part that takes only some of the parameters, and it carries those of its own. The data count as
    constants.
    """

    @jax.custom_jvp
    def value_and_slope(x: Vector, data: Any) -> tuple[PyTree, PyTree]:
        return _first(lambda x: function(x, data), x)

    @value_and_slope.defjvp
    def _(primals: tuple[Vector, Any], tangents: tuple[Vector, Any]) -> tuple[PyTree, PyTree]:
        x, data = primals
        result, slope, curvature = first_two(lambda x: function(x, data), x)
        return (result, slope), _along((slope, curvature), tangents[0])

    value = jax.custom_jvp(function)

    @value.defjvp
    def _(primals: tuple[Vector, Any], tangents: tuple[Vector, Any]) -> tuple[PyTree, PyTree]:
        result, slope = value_and_slope(*primals)
        return result, _along(slope, tangents[0])

    return value


def _first(function: Callable[[Vector], PyTree], x: Vector) -> tuple[PyTree, PyTree]:
    jacobian = jax.jacfwd if len(x) <= _FORWARD_MODE_UP_TO else jax.jacrev
    slope, value = jacobian(lambda x: (function(x),) * 2, has_aux=True)(x)
    return value, slope


def _along(derivatives: PyTree, tangent: Vector) -> PyTree:
    return jax.tree.map(lambda d: sum(d[..., i] * t for i, t in enumerate(tangent)), derivatives)
