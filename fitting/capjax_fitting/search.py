"""Local searches, vmapped. Starts, resamples, profiles and peels all share this one program.

An optax optimiser sees only the likelihood and its gradient, and stops when eight updates in a row
gain nothing. It has converged if its end point is feasible, and a Newton search from beside it
settles on an NLL that is less than `SAME_NLL` lower. That search supplies the Hessian, but never an
estimate.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import optax
from numpy.typing import ArrayLike

from capjax_fitting.descent import descent
from capjax_fitting.newton_search import NEWTON, Optima
from capjax_fitting.objective import FEASIBLE, Objective, Row
from capjax_fitting.precision import in_float64
from capjax_fitting.problem import Floats, Optimiser, Problem
from capjax_kernels.engine import Iteration, Plan, iterate_rows
from capjax_kernels.engine.tracing import as_one_call

__all__ = [
    "FEASIBLE",
    "SAME_NLL",
    "Objective",
    "Optima",
    "best_of",
    "search",
    "search_held",
    "spread_starts",
]

SAME_NLL = 1e-6
"""Two points whose NLLs differ by less fit equally well."""

_LBFGS = optax.lbfgs()
_NUDGE = 1e-4
_LANES = 48
_LANES_WITH_MANY = 4
_FEW_PARAMETERS = 8
_OTHER_STARTS = 3
_CELLS_PER_CALL = 2**16


@as_one_call()
@in_float64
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
    rows = Row(*(np.broadcast_to(x, (*shape, x.shape[-1])).reshape(-1, x.shape[-1]) for x in parts))
    if problem.optimiser == "newton":
        optima = _run(NEWTON, problem, rows, plan)
    else:
        optima = _by_optax(problem, rows, plan)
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
    if optima.nll.shape[-1] == 1:
        return optima.at((*[slice(None)] * (optima.nll.ndim - 1), 0))
    nll = np.nan_to_num(optima.nll, nan=np.inf, posinf=np.inf)
    best = np.lexsort((nll, ~optima.converged), axis=-1)[..., 0]
    return optima.at((*np.indices(best.shape), best))


def _run(iteration: Iteration, problem: Problem, rows: Row, plan: Plan) -> Any:
    blocks = max(_CELLS_PER_CALL // (_LANES * max(len(problem.weights), 64)), 1)
    # A large Hessian fills the vector registers by itself, and an idle lane costs a whole step.
    lanes = _LANES if len(problem.parameters) <= _FEW_PARAMETERS else _LANES_WITH_MANY
    if iteration is not NEWTON:  # One search's line search would hold up all the others.
        lanes, blocks = 1, 256
    plan = plan._replace(block=lanes, blocks_per_call=blocks, dtype=np.float64)
    return iterate_rows(iteration, Objective.of(problem), rows, plan)


def _by_optax(problem: Problem, rows: Row, plan: Plan) -> Optima:
    """The optimiser's own end points, each graded by a Newton search from beside it.

    An end has converged if it is feasible, and Newton's method settles on nothing better. That
    search also gives the Hessian and the binding constraints, but never an estimate.
    """
    end = _run(descent(_transformation(problem.optimiser)), problem, rows, plan)
    beside = rows._replace(start=np.clip(end.position + _NUDGE, rows.lower, rows.upper))
    check = _run(NEWTON, replace(problem, max_steps=Problem.max_steps), beside, plan)
    as_good = end.nll <= check.nll + max(SAME_NLL, problem.tolerance)
    return check._replace(
        position=end.position,
        nll=end.nll,
        unit_nll=end.unit_nll,
        unit_slack=end.unit_slack,
        steps=end.steps,
        converged=check.converged & end.feasible & as_good,
    )


def _transformation(optimiser: Optimiser) -> optax.GradientTransformation:
    if isinstance(optimiser, optax.GradientTransformation):
        return optimiser
    if optimiser == "lbfgs":
        return _LBFGS
    raise ValueError(
        f"the optimiser is 'newton', 'lbfgs' or an optax.GradientTransformation, not {optimiser!r}"
    )
