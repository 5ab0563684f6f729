"""Counting the floating-point operations of a JAX function."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import jaxprs_in_params
from jax.interpreters.partial_eval import dce_jaxpr

_ELEMENTWISE = {
    *("abs", "add", "add_any", "div", "integer_pow", "mul", "square", "sub"),
    *("exp", "expm1", "log", "log1p", "logistic", "pow", "sqrt"),
    *("ge", "gt", "le", "lt", "max", "min"),
}
_OVER_INPUT = {"cumsum", "reduce_max", "reduce_min", "reduce_sum"}


def count(function: Callable[..., Any], *arguments: Any) -> int:
    """A lower bound: an exponential or a division counts as one, and a while loop as one turn.

    Dead code is left out, and so is integer work such as the random bits.
    """
    jaxpr = jax.make_jaxpr(function)(*arguments).jaxpr
    return _in_jaxpr(dce_jaxpr(jaxpr, [True] * len(jaxpr.outvars))[0])


def _in_jaxpr(jaxpr: Any) -> int:
    return sum(map(_in_equation, jaxpr.eqns))


def _in_equation(equation: Any) -> int:
    name, parameters = equation.primitive.name, equation.params
    if name == "custom_root":
        return _in_jaxpr(parameters["jaxprs"].solve.jaxpr)
    if inner := list(jaxprs_in_params(parameters)):
        return parameters.get("length", 1) * sum(map(_in_jaxpr, inner))
    if not equation.invars or not jnp.issubdtype(equation.invars[0].aval.dtype, jnp.floating):
        return 0
    first, result = equation.invars[0].aval, equation.outvars[0].aval
    if name == "dot_general":
        (summed, _), _ = parameters["dimension_numbers"]
        return 2 * result.size * math.prod(first.shape[axis] for axis in summed)
    return result.size if name in _ELEMENTWISE else first.size if name in _OVER_INPUT else 0
