"""Local searches, vmapped. Starts, resamples, profiles and peels all share this one program."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float, PyTree
from numpy.typing import ArrayLike

from capjax_fitting.derivatives import first_two
from capjax_fitting.newton import NewtonState, constrained_newton
from capjax_fitting.problem import Floats, Problem, Terms, Values
from capjax_kernels.engine import Iteration, Plan, iterate_rows

FEASIBLE = 1e-8
"""How far below 0 a constraint's slack may end."""

_LANES = 48
_LANES_WITH_MANY = 4
_FEW_PARAMETERS = 8
_OTHER_STARTS = 3
_CELLS_PER_CALL = 2**16


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Objective:
    """A problem's likelihood as a function on the search scale, in a form that jit takes."""

    data: PyTree
    scale: Any
    max_steps: Any
    tolerance: Any
    terms: Callable[[Values, Any], Terms] = field(metadata={"static": True})
    names: tuple[str, ...] = field(metadata={"static": True})
    logged: tuple[bool, ...] = field(metadata={"static": True})

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The objective of `problem`."""
        logged = tuple(problem.logged.tolist())
        return cls(
            problem.data,
            problem.scale,
            np.int32(problem.max_steps),
            problem.tolerance,
            problem.terms,
            problem.names,
            logged,
        )

    def __call__(self, position: Float[Array, " n"]) -> tuple[Array, Array]:
        """Each unit's NLL and slack. A model without constraints has no slacks."""
        values = {
            name: jnp.exp(position[i]) if self.logged[i] else position[i] * self.scale[i]
            for i, name in enumerate(self.names)
        }
        nll, slack = self.terms(values, self.data)
        return nll, nll[:0] if slack is None else slack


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


def search(
    problem: Problem, starts: ArrayLike, weights: ArrayLike, plan: Plan, bounds: Any = None
) -> Optima:
    """Searches from each start. Starts, weights and bounds broadcast against each other.

    Args:
        starts: On the search scale, with the parameters on the last axis.
        weights: With the units on the last axis.
        bounds: Lower and upper bounds on the search scale, in place of the problem's.
    """
    lower, upper = problem.to_search(problem.bounds) if bounds is None else bounds
    parts = [
        np.asarray(part, float) for part in (np.clip(starts, lower, upper), weights, lower, upper)
    ]
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    rows = [np.broadcast_to(x, (*shape, x.shape[-1])).reshape(-1, x.shape[-1]) for x in parts]
    blocks = max(_CELLS_PER_CALL // (_LANES * max(len(problem.weights), 64)), 1)
    # A large Hessian fills the vector registers by itself, and an idle lane costs a whole step.
    lanes = _LANES if len(problem.parameters) <= _FEW_PARAMETERS else _LANES_WITH_MANY
    plan = plan._replace(block=lanes, blocks_per_call=blocks, dtype=np.float64)
    optima = iterate_rows(_SEARCH, Objective.of(problem), _Row(*rows), plan)
    return Optima(*(part.reshape(shape + part.shape[1:]) for part in optima))


def search_held(
    problem: Problem, indices: list[int], points: Floats, near: Floats, plan: Plan
) -> Optima:
    """The best optimum with some parameters held at each row of `points`, on the search scale."""
    bounds = np.tile(problem.to_search(problem.bounds)[:, None, None], (1, len(points), 1, 1))
    bounds[..., indices] = points[:, None]
    starts = np.vstack([near, spread_starts(problem, _OTHER_STARTS)])
    return best_of(search(problem, starts, problem.weights, plan, bounds))


def spread_starts(problem: Problem, count: int) -> Floats:
    """Starts on the search scale: the user's, then points that fill the likely ranges evenly.

    They follow a Kronecker sequence from the centre, so no seed affects a fit.
    """
    low, high = problem.to_search(np.array([p.likely for p in problem.parameters]).T)
    ratio = max(np.roots([1, *[0] * (len(low) - 1), -1, -1]).real)
    points = (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, len(low) + 1))) % 1
    starts = low + (high - low) * points
    given = np.array([np.nan if p.start is None else p.start for p in problem.parameters])
    if np.isnan(given).all():
        return starts
    return np.vstack([np.where(np.isnan(given), starts[0], problem.to_search(given)), starts[:-1]])


def best_of(optima: Optima) -> Optima:
    """Along the last axis of searches, the lowest that converged, or failing that the lowest."""
    nll = np.nan_to_num(optima.nll, nan=np.inf, posinf=np.inf)
    best = np.lexsort((nll, ~optima.converged), axis=-1)[..., 0]
    return optima.at((*np.indices(best.shape), best))


class _Row(NamedTuple):
    start: Any
    weights: Any
    lower: Any
    upper: Any


class _Descent(NamedTuple):
    position: Array
    state: NewtonState
    steps: Array


_unit_terms = jax.jit(Objective.__call__)


def _optimiser(objective: Objective, row: _Row) -> optax.GradientTransformationExtraArgs:
    constraints = len(_unit_terms.eval_shape(objective, row.start)[1])
    return constrained_newton(row.lower, row.upper, constraints)


def _start(objective: Objective, row: _Row) -> _Descent:
    return _Descent(row.start, _optimiser(objective, row).init(row.start), jnp.int32(0))


def _step(objective: Objective, row: _Row, descent: _Descent) -> tuple[_Descent, Array]:
    """One turn of optax's loop: evaluate, update, apply."""
    position, state, steps = descent
    counted = row.weights > 0

    def evaluate(position: Array) -> tuple[Array, ...]:
        """The slack, the NLL, and last the Lagrangian, which without constraints is the NLL."""
        nll, slack = _unit_terms(objective, position)
        nll = jnp.where(counted, nll, 0)
        slack = jnp.where(counted[: len(slack)], slack, 1)
        total = nll @ row.weights
        if not len(slack):
            return slack, total
        return slack, total, total - slack @ state.multipliers[: len(slack)]

    (slack, value, *_), (jacobian, gradient, *_), (*_, hessian) = first_two(evaluate, position)
    updates, state = _optimiser(objective, row).update(
        gradient, state, position, value=value, hessian=hessian, slack=slack, jacobian=jacobian.T
    )
    hopeless = ~jnp.isfinite(state.best.value) | (steps >= objective.max_steps)
    following = _Descent(optax.apply_updates(position, updates), state, steps + 1)
    return following, _settled(objective, state) | hopeless


def _finish(objective: Objective, row: _Row, descent: _Descent) -> Optima:
    state, best = descent.state, descent.state.best
    multipliers = state.multipliers[: len(best.slack)]
    pressure = (multipliers[:, None] * best.jacobian).T @ best.jacobian
    unit_nll, unit_slack = _unit_terms(objective, best.position)
    return Optima(
        position=best.position,
        nll=best.value,
        residual=state.residual,
        hessian=best.hessian,
        stiffness=best.hessian + state.kinks + 1e8 * pressure,
        unit_nll=unit_nll,
        unit_slack=unit_slack,
        binding=multipliers > 0,
        steps=descent.steps - 1,
        converged=_settled(objective, state),
    )


def _settled(objective: Objective, state: NewtonState) -> Array:
    best = state.best
    close = state.gain < objective.tolerance + 1e-14 * jnp.abs(best.value)
    return close & jnp.isfinite(best.value) & jnp.all(best.slack >= -FEASIBLE)


_SEARCH = Iteration(_start, _step, _finish)
