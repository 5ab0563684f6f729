"""Newton's method under bounds and inequality constraints, as an optax transformation.

Each step minimises a damped quadratic model subject to the linearised constraints (sequential
quadratic programming; Nocedal and Wright 2006, chapter 18). There is no line search, whose inner
loop would stall a whole vmapped block: a step that does not pay is taken back by the next update.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, PyTree

from capjax_fitting import quadratic
from capjax_fitting.local import Local, flat_bound, flattened
from capjax_fitting.precision import dot

_LARGEST_RADIUS = 64.0
_STEEPEST_KINK = 1e3


class NewtonState(NamedTuple):
    """The state of `constrained_newton`, with the parameters' leaves end to end.

    Attributes:
        best: The last point accepted.
        multipliers: Of the m constraints, the n lower and the n upper bounds.
        kinks: Curvature that failed steps revealed and the Hessian does not show.
        radius: The longest step allowed.
        residual: The gradient of the Lagrangian, which is 0 at a smooth optimum.
        gain: How much the next step is expected to change the value.
    """

    best: Local
    multipliers: Float[Array, " m+2*n"]
    kinks: Float[Array, "n n"]
    radius: Float[Array, ""]
    residual: Float[Array, " n"]
    gain: Float[Array, ""]


def constrained_newton(
    lower: PyTree = -jnp.inf, upper: PyTree = jnp.inf, constraints: int = 0
) -> optax.GradientTransformationExtraArgs:
    """The optimiser, for any pytree. Steps of about 1 should be sensible in every coordinate.

    Its update takes the keyword `value_fn`, as optax's L-BFGS does, or else `value` and `hessian`.
    With constraints it takes `slack` and `jacobian` too. Derivatives may be matrices, or the
    pytrees of `jax.hessian` and `jax.jacobian`. Keywords meant for others in a chain are ignored.

    Args:
        lower: A number for all the parameters, or a pytree like them, as is `upper`. A coordinate
            whose bounds are equal is held there.
        constraints: The length of `slack`.

    Example:
        >>> def loss(p):
        ...     return (p["a"] - 3) ** 2 + (p["b"] - p["a"]) ** 2
        >>> optimiser = optax.chain(constrained_newton(upper={"a": 2, "b": 9}), optax.clip(0.5))
        >>> @jax.jit
        ... def step(p, state):
        ...     updates, state = optimiser.update(jax.grad(loss)(p), state, p, value_fn=loss)
        ...     return optax.apply_updates(p, updates), state
        >>> p = {"a": jnp.zeros(()), "b": jnp.zeros(())}
        >>> state = optimiser.init(p)
        >>> for _ in range(12):
        ...     p, state = step(p, state)
        >>> round(float(p["a"]), 3), round(float(p["b"]), 3)
        (2.0, 2.0)
    """

    def init(parameters: PyTree) -> NewtonState:
        position, _ = ravel_pytree(parameters)
        n, m = len(position), constraints

        def zeros(*shape: int) -> Array:
            return jnp.zeros(shape, position.dtype)

        unknown = zeros() + jnp.inf
        best = Local(position, unknown, zeros(n), zeros(n, n), zeros(m), zeros(m, n))
        return NewtonState(best, zeros(m + 2 * n), zeros(n, n), zeros() + 1, zeros(n), unknown)

    def update(
        updates: PyTree, state: NewtonState, params: PyTree = None, **keywords: Any
    ) -> tuple[PyTree, NewtonState]:
        trial = flattened(params, updates, **keywords)
        if len(trial.slack) != constraints:
            raise ValueError(f"slack= has {len(trial.slack)} elements, but {constraints=}")
        following, state = _advance(
            state, trial, flat_bound(lower, params), flat_bound(upper, params)
        )
        return ravel_pytree(params)[1](following - trial.position), state

    return optax.GradientTransformationExtraArgs(init, update)


def _advance(
    state: NewtonState, trial: Local, lower: Array, upper: Array
) -> tuple[Array, NewtonState]:
    """The next point to try, by a step from the best so far."""
    free, identity = lower < upper, jnp.eye(len(lower), dtype=lower.dtype)
    trial = trial._replace(
        gradient=jnp.where(free, trial.gradient, 0),
        hessian=jnp.where(jnp.outer(free, free), trial.hessian, identity),
        jacobian=jnp.where(free[None, :], trial.jacobian, 0),
    )
    state = _judge(state, trial)
    best = state.best
    normals = jnp.concatenate([best.jacobian, identity, -identity])
    room = jnp.where(
        jnp.tile(free, 2), jnp.concatenate([best.position - lower, upper - best.position]), 1
    )
    slack = jnp.concatenate([best.slack, jnp.minimum(room, _LARGEST_RADIUS)])
    # This damping keeps flat directions within the radius, and vanishes at an optimum.
    damping = jnp.linalg.norm(best.gradient - dot(state.multipliers, normals)) / state.radius
    hessian = best.hessian + state.kinks + (damping / 4 + 1e-12) * identity
    step, multipliers = quadratic.minimise(
        hessian, best.gradient, slack, normals, state.multipliers
    )
    step *= jnp.minimum(1, state.radius / jnp.abs(step).max())
    priced = dot(multipliers[: len(best.slack)], jnp.abs(dot(best.jacobian, step)))
    return jnp.clip(best.position + step, lower, upper), state._replace(
        multipliers=multipliers,
        residual=best.gradient - dot(multipliers, normals),
        gain=jnp.abs(dot(best.gradient, step)) + priced,
    )


def _judge(state: NewtonState, trial: Local) -> NewtonState:
    """Accepts the trial if it lowers the value plus a price on violated constraints."""
    best = state.best
    multipliers = state.multipliers[: len(best.slack)]

    def merit(point: Local) -> Array:
        violation = jnp.maximum(-point.slack, 0).max(initial=0)
        return point.value + 1.2 * multipliers.sum() * violation

    # XLA folds a reduction of an empty array search by search, which is slow in a wide program.
    finite = jnp.all(jnp.array([jnp.isfinite(part).all() for part in trial if part.size]))
    accept = finite & (merit(trial) <= merit(best))

    # A kink shows as a jump in the gradient. Stiffening the model across it, as a BFGS update
    # would, lets later steps slide along it.
    step = trial.position - best.position
    jump = trial.gradient - best.gradient - dot(multipliers, trial.jacobian - best.jacobian)
    jump -= dot(best.hessian + state.kinks, step)
    bends = finite & (dot(jump, step) > 0)
    # A step into a wall would stiffen it so much that the search stopped where it stands.
    most = _STEEPEST_KINK * jnp.linalg.norm(state.residual) / jnp.linalg.norm(step)
    size = jnp.minimum(1 / dot(jump, step), most / dot(jump, jump))
    stiffer = state.kinks + jnp.where(bends, size * jnp.outer(jump, jump), 0)
    shorter = jnp.where(bends, state.radius / 2, jnp.abs(step).max() / 3)

    return state._replace(
        best=jax.tree.map(lambda new, old: jnp.where(accept, new, old), trial, best),
        kinks=jnp.where(accept, state.kinks / 4, stiffer),
        radius=jnp.where(accept, jnp.minimum(2 * state.radius, _LARGEST_RADIUS), shorter),
    )
