"""A search by Newton's method. Its test of convergence is the standard for every optimiser."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array

from capjax_fitting.derivatives import first_two
from capjax_fitting.newton import NewtonState, constrained_newton
from capjax_fitting.objective import Objective, Row, feasible, unit_terms, weighted
from capjax_fitting.precision import dot
from capjax_kernels.engine import Iteration


class Optima(NamedTuple):
    """Where searches ended, on the search scale. Every field has a leading axis of searches.

    Attributes:
        residual: The gradient of the Lagrangian.
        hessian: Its Hessian.
        stiffness: That, with large curvature added across kinks and binding constraints.
        unit_nll: Each unit's own NLL, whatever its weight.
        unit_slack: Each unit's constraint, whatever its weight.
        binding: Whether each unit's constraint holds the optimum back.
        converged: Whether the search settled, at a finite and feasible point.
    """

    position: Any
    nll: Any
    residual: Any
    hessian: Any
    stiffness: Any
    unit_nll: Any
    unit_slack: Any
    binding: Any
    steps: Any
    converged: Any

    def at(self, rows: Any) -> "Optima":
        """Some of the searches."""
        return Optima(*(part[rows] for part in self))

    def followed_by(self, others: "Optima") -> "Optima":
        """These searches and then the others."""
        return Optima(*map(np.concatenate, zip(self, others, strict=True)))


class _State(NamedTuple):
    position: Array
    state: NewtonState
    steps: Array


def _start(objective: Objective, row: Row) -> _State:
    _, slack = unit_terms(objective, row.start)
    optimiser = constrained_newton(row.lower, row.upper, len(slack))
    return _State(row.start, optimiser.init(row.start), jnp.int32(0))


def _step(objective: Objective, row: Row, search: _State) -> tuple[_State, Array]:
    """One turn of optax's loop: evaluate, update, apply."""
    position, state, steps = search

    def evaluate(position: Array) -> tuple[Array, ...]:
        """The slack, the NLL, and last the Lagrangian, which without constraints is the NLL."""
        total, slack = weighted(*unit_terms(objective, position), row.weights)
        if not len(slack):
            return slack, total
        return slack, total, total - dot(slack, state.multipliers[: len(slack)])

    (slack, value, *_), (jacobian, gradient, *_), (*_, hessian) = first_two(evaluate, position)
    updates, state = constrained_newton(row.lower, row.upper, len(slack)).update(
        gradient, state, position, value=value, hessian=hessian, slack=slack, jacobian=jacobian.T
    )
    hopeless = ~jnp.isfinite(state.best.value) | (steps >= objective.max_steps)
    following = _State(optax.apply_updates(position, updates), state, steps + 1)
    return following, _settled(objective, state) | hopeless


def _finish(objective: Objective, row: Row, search: _State) -> Optima:
    state, best = search.state, search.state.best
    multipliers = state.multipliers[: len(best.slack)]
    pressure = dot((multipliers[:, None] * best.jacobian).T, best.jacobian)
    unit_nll, unit_slack = unit_terms(objective, best.position)
    return Optima(
        position=best.position,
        nll=best.value,
        residual=state.residual,
        hessian=best.hessian,
        stiffness=best.hessian + state.kinks + 1e8 * pressure,
        unit_nll=unit_nll,
        unit_slack=unit_slack,
        binding=multipliers > 0,
        steps=search.steps - 1,
        converged=_settled(objective, state),
    )


def _settled(objective: Objective, state: NewtonState) -> Array:
    best = state.best
    close = state.gain < objective.tolerance + 1e-14 * jnp.abs(best.value)
    return close & jnp.isfinite(best.value) & feasible(best.slack)


NEWTON = Iteration(_start, _step, _finish)
"""The search, as the engine iterates it."""
