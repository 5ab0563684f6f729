"""The stochastic gradient search for the most catch within a risk limit.

Each step runs a new batch of replicates, and gives the optimiser the gradient of

    -log(catch) + price * risk / limit.

The price is the one at which the recent gradients of the two terms best cancel, as in Fletcher's
exact penalty function, plus a share of the excess of the risk over its limit. That excess is
counted, so smoothing affects the direction of the search and not the level that it aims for.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, get_args

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, PyTree, UInt32

from capjax_fitting.tuning_box import Box
from capjax_fitting.tuning_risks import Risk
from capjax_fitting.tuning_slopes import Batch, Gradient, Slopes, slopes, smooth_performance
from capjax_kernels.closed_loop import Loop
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

_TINY = 1e-12
_PENALTY = 0.5
_NEWS = 0.3
_FOCUS = 8
_LAST_SHARE = 0.3


@jax.tree_util.register_static
@dataclass(frozen=True)
class Search:
    """How a rule is searched for.

    Attributes:
        batch: The number of new replicates in each step.
        gradient: "automatic" differentiates through the loop, and is blind to a jump in the TAC,
            as when a limit on change applies only after an open year. "differences" takes central
            differences on the same draws. They see jumps, and suit a rule that rounds.
        optimiser: It moves a vector of the parameters, each scaled to lie between 0 and 1. The
            default is Adam, with a rate that falls from 0.1 to 0.01.
    """

    steps: int = 80
    batch: int = 128
    gradient: Gradient = "automatic"
    optimiser: optax.GradientTransformation | None = None

    def __post_init__(self) -> None:
        if self.steps < 1 or self.batch < 1:
            raise ValueError(f"a search needs steps and a batch, not {self.steps} and {self.batch}")
        if self.gradient not in get_args(Gradient):
            raise ValueError(f"the gradient is one of {get_args(Gradient)}, not {self.gradient!r}")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Task:
    """The searches for several limits. They meet the same replicates, from number `first` on."""

    loops: tuple[Loop, ...]
    unfished: tuple[Float[Data, "step loop replicate"], ...]
    box: Box
    limits: Float[Data, " limit"]
    first: UInt32[Data, ""]
    search: Search
    risk: Risk = field(metadata={"static": True})


class Ending(NamedTuple):
    """Where a search ended, as the mean of its last steps.

    Attributes:
        rise: The gradient of the risk, without the parameters that stayed at a bound.
        binds: Whether more risk would have given more catch.
    """

    point: Float[Data, "... parameter"]
    rise: Float[Data, "... parameter"]
    binds: Bool[Data, "..."]


def descend(task: Task, stream: Stream) -> Ending:
    """The search for one limit. The engine's replicate number says which."""
    search, box, limit = task.search, task.box, task.limits[stream.replicate]
    rate = optax.cosine_decay_schedule(0.1, search.steps, alpha=0.1)
    optimiser = optax.with_extra_args_support(search.optimiser or optax.adam(rate, 0.5, 0.9))

    def batch(step: Array) -> Batch:
        numbers = (step * search.batch + jnp.arange(search.batch)).astype(jnp.uint32)
        unfished = tuple(jnp.asarray(own)[step] for own in task.unfished)
        return Batch(task.loops, unfished, replace(stream, replicate=task.first + numbers))

    @jax.jit
    def measure(point: Array, step: Array) -> Slopes:
        return slopes(box, point, batch(step), task.risk, search.gradient)

    def advance(carry: PyTree, step: Array) -> tuple[PyTree, tuple[Array, Array, Array]]:
        point, state, recent, price = carry
        now = measure(point, step)
        recent = optax.incremental_update(
            now, recent, jnp.where(step, _NEWS, 1).astype(price.dtype)
        )
        # Of several years or loops, the riskiest lately weigh most: one batch is too few to tell.
        weights = jax.nn.softmax(_FOCUS * jnp.log(jnp.maximum(recent.smooth.risks, _TINY)))
        scale = jnp.maximum(weights @ recent.counted.risks, limit)
        per_risk, per_catch = weights / scale, 1 / (recent.counted.catch + _TINY)
        gain, cost = per_catch * recent.gradient.catch, per_risk @ recent.gradient.risks
        excess = per_risk @ now.counted.risks - limit / scale
        price = jnp.maximum(_fair_price(point, gain, cost, price) + _PENALTY * excess, 0)

        def loss(trial: Array) -> Array:
            """For a line search."""
            found = smooth_performance(box, _inside(trial), batch(step), task.risk)
            added = per_risk @ (found.risks - now.smooth.risks)
            return (price + _PENALTY / 2 * added) * added - per_catch * found.catch

        grad = price * per_risk @ now.gradient.risks - per_catch * now.gradient.catch
        with jax.numpy_dtype_promotion("standard"):  # Adam raises a float to its count of steps.
            updates, state = optimiser.update(
                grad, state, point, value=-per_catch * now.smooth.catch, grad=grad, value_fn=loss
            )
        moved = _inside(point + jnp.nan_to_num(updates))
        return (moved, state, recent, price), (moved, weights @ now.gradient.risks, price)

    start, steps = box.start(), jnp.arange(search.steps)
    blank = optax.tree.zeros_like(jax.eval_shape(measure, start, steps[0]))
    first = start, optimiser.init(start), blank, jnp.zeros((), start.dtype)
    last = max(round(_LAST_SHARE * search.steps), 1)
    return _ending(*(series[-last:] for series in lax.scan(advance, first, steps)[1]))


def _inside(point: Array) -> Array:
    """Unlike clipping, this keeps the whole gradient at a bound."""
    return jnp.where(point < 0, 0, jnp.where(point > 1, 1, point))


def _fair_price(point: Array, gain: Array, cost: Array, last_price: Array) -> Array:
    """The least-squares ratio of gain to cost, among the parameters that no bound holds."""
    pull = gain - last_price * cost
    cost = jnp.where(((point <= 0) & (pull < 0)) | ((point >= 1) & (pull > 0)), 0, cost)
    return jnp.maximum(gain @ cost / (cost @ cost + _TINY), 0)


def _ending(points: Array, rises: Array, prices: Array) -> Ending:
    middle, rise = jnp.median(points, axis=0), rises.mean(axis=0)
    held = (middle == 0) | (middle == 1)
    free = jnp.where(held, 0, rise)
    return Ending(
        jnp.where(held, middle, points.mean(axis=0)),
        jnp.where(free.any(), free, rise),
        (prices > 0).any(),
    )
