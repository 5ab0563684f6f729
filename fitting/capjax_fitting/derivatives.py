"""First and second derivatives, at the least cost for a few parameters."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from capjax_fitting.precision import dot

Vector = Float[Array, " n"]
"""A point at which derivatives are taken."""


_FORWARD_MODE_UP_TO = 3


def first_two(function: Callable[[Vector], PyTree], x: Vector) -> tuple[PyTree, PyTree, PyTree]:
    """Each result with its first and second derivatives, whose axes come before its own."""
    (value, slope), (_, curvature) = _forward(lambda x: first(function, x), x)
    return value, slope, curvature


def isolated(function: Callable[[Vector, Any], PyTree]) -> Callable[[Vector, Any], PyTree]:
    """``function(x, data)``, differentiated in its own x and then joined by the chain rule.

    A Hessian in n parameters carries (n + 1)^2 numbers through every step of a model. Wrap a costly
    part that takes only some of the parameters, and it carries those of its own. The data count as
    constants.
    """

    @jax.custom_jvp
    def value_and_slope(x: Vector, data: Any) -> tuple[PyTree, PyTree]:
        return first(lambda x: function(x, data), x)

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


def first(function: Callable[[Vector], PyTree], x: Vector) -> tuple[PyTree, PyTree]:
    """Each result with its first derivatives, whose axis comes before its own."""
    if len(x) <= _FORWARD_MODE_UP_TO:
        return _forward(function, x)
    slope, value = jax.jacrev(lambda x: (function(x),) * 2, has_aux=True)(x)
    return value, jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), slope)


def _forward(function: Callable[[Vector], PyTree], x: Vector) -> tuple[PyTree, PyTree]:
    """Not jax.jacfwd, which puts the short axis of parameters last, where it cannot vectorise."""
    push = jax.vmap(lambda tangent: jax.jvp(function, (x,), (tangent,)), out_axes=(None, 0))
    return push(jnp.eye(len(x), dtype=x.dtype))


def _along(derivatives: PyTree, tangent: Vector) -> PyTree:
    return jax.tree.map(lambda leaf: dot(tangent, leaf), derivatives)
