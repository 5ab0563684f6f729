"""Fits of reweighted data: leave-one-out, retrospective peels and the bootstrap.

On a GPU, searches run in two widths. The single fit, the pilot and other small jobs run 64 at a
time. A large bootstrap runs a quarter of its refits at a time, or as many as half of the device's
memory holds, and hands the last searches to the narrow program once it is seven-eighths idle.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from capjax_fitting.fit import LEAST_CURVATURE, Fit
from capjax_fitting.precision import dot, in_float64
from capjax_fitting.problem import Floats, Problem
from capjax_fitting.search import FEASIBLE, Optima, best_of, search, spread_starts
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.iterating import accelerated
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.stream import Stream

_PILOT_RESAMPLES = 256
_PILOT_FIRST = 2**31
_BATCH = 16_384
_BATCH_CELLS = 2**22
_BATCH_CELLS_ON_A_GPU = 2**25
_DRAWS_ON_A_GPU = 16_384
_BASIN_RADIUS = 0.4
_MAPPED_RADIUS = 0.8
_SECOND_LOOK_STEPS = 10

# Leaves a refit's estimates within a thousandth of a standard error of its optimum.
_TOLERANCE = 2e-7


class Refits(NamedTuple):
    """Refits, one to a row.

    Attributes:
        estimates: NaN where a refit failed, and for the own parameters of a unit that it lacks.
        converged: False where a refit failed from every start.
        escaped: Whether a refit is unidentified: on a bound with no meaning, or on a flat ridge.
    """

    estimates: Floats
    nll: Floats
    converged: NDArray[np.bool_]
    escaped: NDArray[np.bool_]

    @property
    def failed(self) -> int:
        """How many failed."""
        return int(np.sum(~self.converged))


def refit(fit: Fit, weights: Floats, plan: Plan) -> Refits:
    """Fits each row of unit weights as thoroughly as `fit` was, and with the same options."""
    return _refits(fit.problem, weights, _from_all_starts(fit, weights, plan))


def leave_one_out(fit: Fit, plan: Plan) -> Refits:
    """A refit without each unit in turn."""
    weights = fit.problem.weights
    return refit(fit, weights * (1 - np.eye(len(weights))), plan)


def peel(fit: Fit, peels: int | Sequence[int], plan: Plan) -> Refits:
    """Refits without the last unit, the last two, and so on; or without each given count."""
    counts = np.asarray(peels) if np.ndim(peels) else np.arange(1, np.asarray(peels) + 1)
    weights = fit.problem.weights
    kept = np.arange(len(weights))[None, :] < len(weights) - counts[:, None]
    return refit(fit, weights * kept, plan)


def mohns_rho(fit: Fit, peels: Refits) -> Floats:
    """The mean of (peel - full) / full for each parameter, over the peels that estimate it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        known = ~np.isnan(peels.estimates)
        relative = (peels.estimates - fit.estimates) / fit.estimates
        return relative.sum(axis=0, where=known) / known.sum(axis=0)


def resamples(fit: Fit, plan: Plan) -> Floats:
    """How often each unit is drawn in each of the bootstrap's replicates."""
    return _draw(fit, None, plan)[0]


@as_one_call()
def bootstrap(fit: Fit, plan: Plan) -> Refits:
    """Refits to units drawn with replacement. Only the drawn units constrain a refit.

    A pilot of other resamples maps out where optima lie, rival ones too. Each refit then starts
    from the pilot's optimum that suits its own data best, which takes it to the right basin and
    leaves few Newton steps to do. One that ends far from there is off the map, and is tried from
    further out too. One that fails is tried again from all of the fit's starts. A model whose
    own guess suffices needs no pilot.
    """
    fit = replace(fit, problem=replace(fit.problem, tolerance=_TOLERANCE))
    guessed = fit.problem.guess_suffices and fit.problem.free.all()
    pool = None if guessed else _pilot(fit, plan._replace(replicates=1, progress=None))
    batches, size = [], _batch_size(fit.problem, plan)
    for done in range(0, plan.replicates, size):
        batch = plan._replace(
            first=plan.first + done, replicates=min(size, plan.replicates - done), progress=None
        )
        batches.append(_from_pool(fit, *_draw(fit, pool, batch), batch._replace(replicates=size)))
        if plan.progress is not None:
            plan.progress(done + batch.replicates, plan.replicates)
    return Refits(*map(np.concatenate, zip(*batches, strict=True)))


def _batch_size(problem: Problem, plan: Plan) -> int:
    """The refits that the host holds at once. A GPU's batches are large, and all alike."""
    cells = problem.basins * (len(problem.parameters) ** 2 + len(problem.weights))
    if not accelerated(plan):
        return int(np.clip(_BATCH_CELLS // cells, 1, _BATCH))
    return math.ceil(plan.replicates / math.ceil(plan.replicates * cells / _BATCH_CELLS_ON_A_GPU))


class _Pool(NamedTuple):
    """Points to start from, with what each unit makes of them."""

    position: Float[Any, "point n"]
    unit_nll: Float[Any, "unit point"]
    basins: Float[Any, " basin"]
    included: Float[Any, " unit"]


def _pilot(fit: Fit, plan: Plan) -> Optima:
    weights = resamples(fit, plan._replace(first=_PILOT_FIRST, replicates=_PILOT_RESAMPLES))
    starts = np.resize(
        spread_starts(fit.problem, fit.problem.starts), (len(weights), len(fit.position))
    )
    starts[len(starts) // 4 :] = fit.position
    weights[-1] = fit.problem.weights
    return search(fit.problem, starts, weights, plan)


@in_float64
def _draw(fit: Fit, pilot: Optima | None, plan: Plan) -> tuple[Floats, Floats]:
    """Each replicate's weights, and its starts from the pilot if there is one."""
    problem = fit.problem
    position = np.zeros((_PILOT_RESAMPLES, len(fit.position)))
    unit_nll = np.zeros((_PILOT_RESAMPLES, len(problem.weights)))
    if pilot is not None:
        position, unit_nll = pilot.position, pilot.unit_nll
        barred = ~np.isfinite(unit_nll)
        barred[:, : pilot.unit_slack.shape[1]] |= ~(pilot.unit_slack >= -FEASIBLE)
        unit_nll = np.where(barred, 1e30, unit_nll)
    pool = _Pool(position, unit_nll.T, np.zeros(problem.basins), problem.weights)
    plan = plan._replace(block=256, blocks_per_call=8, dtype=np.float64)
    if accelerated(plan):
        # The engine enlarges no block that holds its whole job, so all draws share one program.
        plan = plan._replace(block=_DRAWS_ON_A_GPU, blocks_per_call=1)
        parts = [
            collect(
                _resample,
                pool,
                plan._replace(
                    first=plan.first + done, replicates=min(plan.block, plan.replicates - done)
                ),
            )
            for done in range(0, plan.replicates, plan.block)
        ]
        weights, starts = map(np.concatenate, zip(*parts, strict=True))
    else:
        weights, starts = collect(_resample, pool, plan)
    return weights, starts[:, :0] if pilot is None else starts


def _resample(pool: _Pool, stream: Stream) -> tuple[Array, Array]:
    units = len(pool.included)
    drawn = stream.integers("resample", units, (units,))
    weights = jnp.zeros_like(pool.included).at[drawn].add(1) * pool.included
    nll, starts = dot(weights, pool.unit_nll), []
    for _ in range(len(pool.basins)):
        starts.append(pool.position[nll.argmin()])
        near = jnp.abs(pool.position - starts[-1][None, :]).max(axis=1) < _BASIN_RADIUS
        nll = jnp.where(near, jnp.inf, nll)
    return weights, jnp.stack(starts)


def _from_pool(fit: Fit, weights: Floats, mapped: Floats, plan: Plan) -> Refits:
    starts = fit.problem.with_guess(mapped, weights)
    optima = best_of(search(fit.problem, starts, weights[:, None], plan))
    travel = optima.position - starts[:, 0]
    far = optima.converged & (np.abs(travel).max(axis=1) > _MAPPED_RADIUS)
    if mapped.size and far.any():
        beyond = optima.position[far, None] + np.array([1.0, 2.0])[:, None] * travel[far, None]
        brief = replace(fit.problem, max_steps=min(fit.problem.max_steps, _SECOND_LOOK_STEPS))
        _improve(optima, far, best_of(search(brief, beyond, weights[far, None], plan)))
    if (failed := ~optima.converged).any():
        _improve(optima, failed, _from_all_starts(fit, weights[failed], plan))
    return _refits(fit.problem, weights, optima)


def _improve(optima: Optima, rows: NDArray[np.bool_], again: Optima) -> None:
    """Overwrites those of the `rows` for which a second attempt did better."""
    better = again.converged & ~(optima.converged[rows] & (optima.nll[rows] <= again.nll))
    for part, new in zip(optima, again, strict=True):
        part[np.flatnonzero(rows)[better]] = new[better]


def _from_all_starts(fit: Fit, weights: Floats, plan: Plan) -> Optima:
    starts = np.vstack([fit.position, spread_starts(fit.problem, fit.problem.starts - 1)])
    starts = fit.problem.with_guess(starts, weights)
    return best_of(search(fit.problem, starts, weights[:, None], plan))


def _refits(problem: Problem, weights: Floats, optima: Optima) -> Refits:
    converged, informed = optima.converged, problem.informed(weights)
    escaped = (problem.escaped(optima.position) & informed).any(axis=1)
    return Refits(
        np.where(converged[:, None] & informed, problem.estimates(optima.position), np.nan),
        np.where(converged, optima.nll, np.nan),
        converged,
        converged & (escaped | _on_ridge(problem, optima, informed)),
    )


def _on_ridge(problem: Problem, optima: Optima, informed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which searches ended where some direction has no curvature to speak of.

    A logged parameter with a meaningful bound does not count: it flattens on its way there. The
    signs of the pivots of an elimination tell as much as eigenvalues would, in far less time.
    """
    sliding = problem.logged & [any(parameter.meaningful) for parameter in problem.parameters]
    counted = informed & problem.free & ~sliding & ~problem.at_bounds(optima.position).any(axis=0)
    identity = np.eye(len(sliding))
    excess = optima.stiffness - LEAST_CURVATURE * identity
    rest = np.where(counted[:, None] & counted[:, :, None], excess, identity).T.copy()
    flat = np.zeros(len(counted), bool)
    with np.errstate(all="ignore"):
        while len(rest):
            flat |= rest[0, 0] <= 0
            rest = rest[1:, 1:] - rest[1:, :1] * rest[:1, 1:] / rest[0, 0]
    return flat
