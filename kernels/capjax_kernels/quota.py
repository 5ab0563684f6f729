"""The escapement rule: the largest catch that leaves enough spawners with a given probability.

Each replicate has a critical catch, at which its spawning stock is just the escapement. The risk
of a catch is the share of replicates whose critical catch is smaller, so one histogram holds the
risk of every catch, from one set of draws.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import custom_vmap
from jax.typing import ArrayLike
from jaxtyping import Array, Float, PyTree
from numpy.typing import NDArray

from capjax_kernels.engine import BINS, Grid, Plan, summarise
from capjax_kernels.engine.blocks import Model

Scalar = Float[Array, ""]
"""A single number, as an array."""

_MAX_STEPS = 64


class Quota(NamedTuple):
    """The outcome of the rule, in the unit of the critical catches.

    Attributes:
        catch: The largest whole catch within the risk limit, or 0 if there is none.
        standard_error: Its Monte Carlo error.
        risks: The risks of the catches 0, 1, 2, ...
    """

    catch: int
    standard_error: float
    risks: NDArray[np.float64]


def largest_safe_catch(critical: Model, inputs: PyTree, risk: float, plan: Plan) -> Quota:
    """Applies the rule to a model whose result is one replicate's `critical_catch`."""
    risks = np.empty(0)
    while not np.any(risks > risk):
        catches = summarise(critical, inputs, plan, Grid(low=risks.size, width=1))
        risks = np.append(risks, catches.below_edges[:BINS])
    safe = int(np.argmax(risks > risk)) - 1
    error = float(catches.quantile_error(risk, at_least=0))
    return Quota(max(safe, 0), error, risks)


def critical_catch(
    ssb: Callable[[Scalar], Scalar], escapement: ArrayLike, ceiling: Scalar
) -> Scalar:
    """The catch at which `ssb` falls to `escapement`, with derivatives by the implicit function.

    Where the stock falls short without any catch, it is that shortfall, a negative number.

    Args:
        ssb: The spawning stock as a falling function of the catch.
        ceiling: A catch that is certain to leave less than the escapement.

    Example:
        >>> stock = jnp.asarray(500.0)
        >>> round(float(critical_catch(lambda catch: 0.5 * (stock - catch), 200.0, stock)))
        100
    """
    unfished = ssb(jnp.zeros_like(ceiling)) - escapement
    spare = unfished > 0

    def surplus(catch: Scalar) -> Scalar:
        return jnp.where(spare, ssb(catch) - escapement, -catch)

    start, limit = lax.stop_gradient((jnp.where(spare, unfished, 0), ceiling))
    root = lax.custom_root(
        surplus,
        start,
        lambda function, _: _secant(function, start, limit),
        lambda slope, change: change / slope(jnp.ones_like(change)),
    )
    return jnp.where(spare, root, unfished)


class _Search(NamedTuple):
    steps: Array
    low: Array
    high: Array
    last: Array
    last_value: Array
    trial: Array


def _secant(function: Callable[[Scalar], Scalar], at_zero: Scalar, ceiling: Scalar) -> Scalar:
    """The root of a falling function: secant steps, and bisection when one leaves the bracket."""
    # The error after a secant step is far below the step, so this is accurate to about eps^0.8.
    tolerance = jnp.finfo(ceiling.dtype).eps ** 0.5 * ceiling

    def moving(search: _Search) -> Array:
        return jnp.abs(search.trial - search.last) > tolerance

    def unsettled(search: _Search) -> Array:
        return _anywhere(moving(search)) & (search.steps < _MAX_STEPS)

    def step(search: _Search) -> _Search:
        trial, value = search.trial, function(search.trial)
        low = jnp.where(value >= 0, trial, search.low)
        high = jnp.where(value >= 0, search.high, trial)
        secant = trial - value * (trial - search.last) / (value - search.last_value)
        inside = (secant >= low) & (secant <= high)
        onward = jnp.where(inside, secant, (low + high) / 2)
        following = jnp.where(moving(search), onward, trial)
        return _Search(search.steps + 1, low, high, trial, value, following)

    zero = jnp.zeros_like(ceiling)
    first = _Search(jnp.int32(0), zero, ceiling, zero, at_zero, jnp.minimum(at_zero, ceiling))
    return lax.while_loop(unsettled, step, first).trial


@custom_vmap
def _anywhere(condition: Array) -> Array:
    """The condition itself, and under vmap whether it holds in any replicate.

    A loop on this runs alike for all, which spares vmap a choice on each part of its state.
    """
    return condition


@_anywhere.def_vmap
def _in_any_replicate(size: int, batched: list[bool], condition: Array) -> tuple[Array, bool]:
    return _anywhere(condition.any(axis=0)), False
