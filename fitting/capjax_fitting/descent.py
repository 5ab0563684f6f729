"""A search by any optax optimiser, held to a problem's bounds and constraints.

Steps are projected onto the bounds. Constraints s >= 0 enter through the augmented Lagrangian
f + sum(max(0, m - r s)^2 - m^2) / (2 r), whose multipliers m and penalty r are revised whenever the
optimiser has all but minimised it (Nocedal and Wright 2006, chapter 17).
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float, PyTree

from capjax_fitting.derivatives import first
from capjax_fitting.newton import NewtonState
from capjax_fitting.objective import FEASIBLE, Objective, Row, feasible, unit_terms, weighted
from capjax_fitting.precision import dot
from capjax_kernels.engine import Iteration

UPDATES_PER_STEP = 10
"""The updates that an optax optimiser may make for each of a problem's `max_steps`."""

_FIRST_PENALTY = 1e3
_LARGEST_PENALTY = 1e12
_PATIENCE = 8


class End(NamedTuple):
    """Where the optimiser stopped. It is yet to be judged whether that is an optimum."""

    position: Any
    nll: Any
    unit_nll: Any
    unit_slack: Any
    feasible: Any
    steps: Any


class _Prices(NamedTuple):
    """The multipliers and the penalty, and how far the constraints were off when they were set."""

    multipliers: Float[Array, " m"]
    penalty: Float[Array, ""]
    error: Float[Array, ""]

    def pull(self, slack: Array) -> Array:
        return jnp.maximum(self.multipliers - self.penalty * slack, 0)

    def augment(self, nll: Array, slack: Array) -> Array:
        return nll + jnp.sum(self.pull(slack) ** 2 - self.multipliers**2) / (2 * self.penalty)


class _State(NamedTuple):
    """`best` has the lowest `value` at these prices, and `stalls` updates have not lowered it."""

    position: Float[Array, " n"]
    best: Float[Array, " n"]
    value: Float[Array, ""]
    held: Bool[Array, " n"]
    prices: _Prices
    inner: optax.OptState
    stalls: Array
    steps: Array


@lru_cache(maxsize=32)
def descent(optimiser: optax.GradientTransformation) -> Iteration:
    """The search by `optimiser`, whose update is offered `value`, `grad` and `value_fn`."""
    optimiser = optax.with_extra_args_support(optimiser)
    return Iteration(partial(_start, optimiser), partial(_step, optimiser), _finish)


def _start(optimiser: Any, objective: Objective, row: Row) -> _State:
    unknown, zero = jnp.full((), jnp.inf, row.start.dtype), jnp.int32(0)
    prices = _Prices(jnp.zeros_like(unit_terms(objective, row.start)[1]), unknown, unknown)
    held, inner = row.lower == row.upper, optimiser.init(row.start)
    return _State(row.start, row.start, unknown, held, prices, inner, zero, zero)


def _step(optimiser: Any, objective: Objective, row: Row, state: _State) -> tuple[_State, Array]:
    def evaluate(position: Array) -> tuple[Array, Array]:
        return weighted(*unit_terms(objective, _project(position, row)), row.weights)

    position = state.position
    (nll, slack), (gradient, jacobian) = first(evaluate, position)
    free = row.lower < row.upper
    gradient, jacobian = jnp.where(free, gradient, 0), jnp.where(free[:, None], jacobian, 0)
    steepest = jnp.sum(jacobian**2, axis=0).max(initial=1e-12)
    prices = _choose(
        state.steps == 0, state.prices._replace(penalty=_FIRST_PENALTY / steepest), state.prices
    )

    def downhill(prices: _Prices) -> tuple[Array, Array]:
        """The gradient, but for the parameters that it presses against a bound, and those."""
        slope = gradient - dot(jacobian, prices.pull(slack))
        held = jnp.where(slope > 0, position <= row.lower, position >= row.upper)
        return jnp.where(held, 0, slope), held

    gain, noise = state.value - prices.augment(nll, slack), 1e-11 + 1e-14 * jnp.abs(nll)
    # Momentum may climb on its way down, but a line search climbs only where it is stuck on a kink.
    stuck = gain < noise if _searches_lines(state.inner) else jnp.abs(gain) < noise
    stalls = jnp.where(stuck, state.stalls + 1, 0)
    slope, held = downhill(prices)
    pull = prices.pull(slack)
    unmet = jnp.maximum(-slack.min(initial=0), dot(pull, jnp.abs(slack))) > FEASIBLE / 10
    shift = jnp.where(held, 0, dot(jacobian, pull - prices.multipliers))
    revise = unmet & ((jnp.linalg.norm(slope) < jnp.linalg.norm(shift) / 10) | (stalls >= 2))
    prices = _choose(revise, _revised(prices, slack), prices)
    stalls = jnp.where(revise, 0, stalls)

    value, (slope, held) = prices.augment(nll, slack), downhill(prices)
    outdated = revise | (held != state.held).any() | (stalls == _PATIENCE // 2)
    with jax.numpy_dtype_promotion("standard"):  # optax mixes its integer types.
        updates, inner = optimiser.update(
            slope,
            _forget(outdated, state.inner, optimiser.init(position)),
            position,
            value=value,
            grad=slope,
            value_fn=lambda x: prices.augment(*evaluate(jnp.where(held, position, x))),
        )
    moved = jnp.where(held | ~jnp.isfinite(updates), position, position + updates)
    best, value = _choose(revise | (gain > 0), (position, value), (state.best, state.value))
    following = _State(
        _project(moved, row), best, value, held, prices, inner, stalls, state.steps + 1
    )
    # From a point where the likelihood is not finite, go half the way back.
    back = state._replace(position=(position + state.best) / 2, steps=state.steps + 1)
    state = _choose(jnp.isfinite(value) & jnp.isfinite(slope).all(), following, back)
    hopeless = ~jnp.isfinite(state.value) | (prices.penalty * steepest > _LARGEST_PENALTY)
    spent = state.steps > UPDATES_PER_STEP * objective.max_steps
    return state, (state.stalls >= _PATIENCE) | hopeless | spent


def _finish(objective: Objective, row: Row, state: _State) -> End:
    units = unit_terms(objective, state.best)
    nll, slack = weighted(*units, row.weights)
    return End(state.best, nll, *units, feasible(slack), state.steps - 1)


def _revised(prices: _Prices, slack: Array) -> _Prices:
    """The next multipliers, with a higher penalty if the last revision gained too little."""
    pull = prices.pull(slack)
    error = jnp.abs(pull - prices.multipliers).max(initial=0) / prices.penalty
    return _Prices(pull, prices.penalty * jnp.where(error > prices.error / 4, 10, 1), error)


def _forget(outdated: Array, state: optax.OptState, fresh: optax.OptState) -> optax.OptState:
    """Clears what was learnt of a function that has since changed. Schedules run on."""

    def learnt(part: Any) -> bool:
        return isinstance(part, optax.ScaleByLBFGSState | NewtonState)

    def clear(old: PyTree, new: PyTree) -> PyTree:
        return _choose(outdated, new, old) if learnt(old) else old

    return jax.tree.map(clear, state, fresh, is_leaf=learnt)


def _searches_lines(state: optax.OptState) -> bool:
    kinds = optax.ScaleByZoomLinesearchState | optax.ScaleByBacktrackingLinesearchState
    parts = jax.tree.leaves(state, lambda part: isinstance(part, kinds))
    return any(isinstance(part, kinds) for part in parts)


def _project(position: Array, row: Row) -> Array:
    # Not jnp.clip, which halves the gradient on a bound.
    above = jnp.where(position < row.lower, row.lower, position)
    return jnp.where(position > row.upper, row.upper, above)


def _choose(condition: Array, one: PyTree, other: PyTree) -> PyTree:
    return jax.tree.map(partial(jnp.where, condition), one, other)
