"""Newton's method under bounds and inequality constraints, as an optax transformation.

Each step minimises a damped quadratic model subject to the linearised constraints (sequential
quadratic programming; Nocedal and Wright 2006, chapter 18). There is no line search, whose inner
loop would stall a whole vmapped block: a step that does not pay is taken back by the next update.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float

from capjax_fitting import quadratic

_LARGEST_RADIUS = 64.0
_STEEPEST_KINK = 1e3


class Local(NamedTuple):
    """A problem near one point. Constraints are slack >= 0; the Hessian is the Lagrangian's."""

    position: Float[Array, " n"]
    value: Float[Array, ""]
    gradient: Float[Array, " n"]
    hessian: Float[Array, "n n"]
    slack: Float[Array, " m"]
    jacobian: Float[Array, "m n"]


class NewtonState(NamedTuple):
    """The state of `constrained_newton`.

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
    lower: Float[Array, " n"], upper: Float[Array, " n"], constraints: int
) -> optax.GradientTransformationExtraArgs:
    """The optimiser. Steps of about 1 should be sensible in every coordinate.

    Its update takes the keywords `value`, `hessian`, `slack` and `jacobian` of `Local`. A
    coordinate whose bounds are equal is held there.
    """
    n, free = len(lower), lower < upper
    identity = jnp.eye(n, dtype=lower.dtype)

    def init(position: Array) -> NewtonState:
        def zeros(*shape: int) -> Array:
            return jnp.zeros(shape, position.dtype)

        unknown = zeros() + jnp.inf
        best = Local(
            position, unknown, zeros(n), zeros(n, n), zeros(constraints), zeros(constraints, n)
        )
        return NewtonState(
            best, zeros(constraints + 2 * n), zeros(n, n), zeros() + 1, zeros(n), unknown
        )

    def update(
        gradient: Array, state: NewtonState, position: Array, **local: Array
    ) -> tuple[Array, NewtonState]:
        trial = Local(position, gradient=gradient, **local)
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
        damping = jnp.linalg.norm(best.gradient - state.multipliers @ normals) / state.radius
        hessian = best.hessian + state.kinks + (damping / 4 + 1e-12) * identity
        step, multipliers = quadratic.minimise(
            hessian, best.gradient, slack, normals, state.multipliers
        )
        step *= jnp.minimum(1, state.radius / jnp.abs(step).max())
        gain = jnp.abs(best.gradient @ step) + multipliers[:constraints] @ jnp.abs(
            best.jacobian @ step
        )
        following = jnp.clip(best.position + step, lower, upper)
        residual = best.gradient - multipliers @ normals
        return following - position, state._replace(
            multipliers=multipliers, residual=residual, gain=gain
        )

    return optax.GradientTransformationExtraArgs(init, update)


def _judge(state: NewtonState, trial: Local) -> NewtonState:
    """Accepts the trial if it lowers the value plus a price on violated constraints."""
    best = state.best
    multipliers = state.multipliers[: len(best.slack)]

    def merit(point: Local) -> Array:
        violation = jnp.maximum(-point.slack, 0).max(initial=0)
        return point.value + 1.2 * multipliers.sum() * violation

    finite = jnp.all(jnp.array([jnp.isfinite(part).all() for part in trial]))
    accept = finite & (merit(trial) <= merit(best))

    # A kink shows as a jump in the gradient. Stiffening the model across it, as a BFGS update
    # would, lets later steps slide along it.
    step = trial.position - best.position
    jump = trial.gradient - best.gradient - multipliers @ (trial.jacobian - best.jacobian)
    jump -= (best.hessian + state.kinks) @ step
    bends = finite & (jump @ step > 0)
    # A step into a wall would stiffen it so much that the search stopped where it stands.
    most = _STEEPEST_KINK * jnp.linalg.norm(state.residual) / jnp.linalg.norm(step)
    size = jnp.minimum(1 / (jump @ step), most / (jump @ jump))
    stiffer = state.kinks + jnp.where(bends, size * jnp.outer(jump, jump), 0)
    shorter = jnp.where(bends, state.radius / 2, jnp.abs(step).max() / 3)

    return state._replace(
        best=jax.tree.map(lambda new, old: jnp.where(accept, new, old), trial, best),
        kinks=jnp.where(accept, state.kinks / 4, stiffer),
        radius=jnp.where(accept, jnp.minimum(2 * state.radius, _LARGEST_RADIUS), shorter),
    )
