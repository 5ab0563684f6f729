"""The digits that the fitter works to, whatever JAX's settings and the device's defaults are."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array

Arguments = ParamSpec("Arguments")
"""Those of a wrapped function."""

Result = TypeVar("Result")
"""What a wrapped function returns."""


def in_float64(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Switches on float64 for the length of each call."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with jax.enable_x64(True):
            return function(*arguments, **keywords)

    return call


def dot(left: ArrayLike, right: ArrayLike) -> Array:
    """Sums over the last axis of `left` and the first of `right`, with all the dtype's digits.

    By default a recent GPU keeps three digits of a float32 product.
    """
    return jnp.tensordot(left, right, 1, precision="highest")
