"""The maximum-likelihood fit from several starts, with its standard errors and its grade."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from capjax_fitting.precision import in_float64
from capjax_fitting.problem import Floats, Optimiser, Problem, Values
from capjax_fitting.search import SAME_NLL, Optima, best_of, search, search_held, spread_starts
from capjax_kernels.engine import Plan
from capjax_kernels.engine.tracing import as_one_call

Status = Literal["converged", "on_bound", "on_constraint", "unidentified", "failed"]
"""The grade of a fit. The last two give no estimates to use."""


LEAST_CURVATURE = 40.0**-2
"""On the search scale: a standard error of ten likely ranges, or of a factor of e**40."""

_SAME_POSITION = 1e-2


class Optimum(NamedTuple):
    """A point at which searches ended, and how many did."""

    estimates: Floats
    nll: float
    converged: bool
    starts: int


@dataclass(frozen=True)
class Fit:
    """The best optimum of a problem. Arrays follow ``problem.names``.

    Attributes:
        covariance: From the Hessian and the delta method; 0 for a fixed parameter, and NaN for one
            on a bound or where the Hessian is not positive definite.
        on_bounds: The estimated parameters that ended on a bound.
        undetermined: The parameters that make the fit unidentified.
        binding: The units whose constraints hold the optimum back.
        on_kink: Whether the likelihood has no derivative at the optimum.
        gradient: The largest element of the Lagrangian's gradient, on the search scale.
        condition: The condition number of the Hessian, on the search scale.
        optima: All the distinct ends of searches, best first.
        unbounded: The probed parameters that fit within the 95% limit at a bound of the search.
    """

    problem: Problem
    position: Floats
    nll: float
    status: Status
    covariance: Floats
    on_bounds: tuple[str, ...]
    undetermined: tuple[str, ...]
    binding: NDArray[np.intp]
    on_kink: bool
    gradient: float
    condition: float
    optima: tuple[Optimum, ...]
    unbounded: tuple[str, ...] = ()

    @property
    def estimates(self) -> Floats:
        """The parameters' values."""
        return self.problem.estimates(self.position)

    @property
    def values(self) -> dict[str, float]:
        """The estimates by name."""
        return dict(zip(self.problem.names, self.estimates.tolist(), strict=True))

    @property
    def standard_errors(self) -> Floats:
        """From `covariance`. They can be trusted only if the fit is `regular`."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def usable(self) -> bool:
        """Whether there is an optimum that the data determine."""
        return self.status not in ("unidentified", "failed")

    @property
    def regular(self) -> bool:
        """Whether the optimum is smooth, interior and confined, as the Hessian's errors assume."""
        return self.status == "converged" and not self.on_kink and not self.unbounded

    @property
    def aic(self) -> float:
        """2 NLL + 2k."""
        return 2 * self.nll + 2 * int(self.problem.free.sum())

    @in_float64
    def derive(self, quantity: Callable[[Values], Array]) -> tuple[float, float]:
        """A function of the parameters, and its standard error by the delta method."""
        value, slopes = jax.jit(jax.value_and_grad(quantity))(self.values)
        slope = np.array([slopes[name] for name in self.problem.names])
        used = slope != 0
        variance = slope[used] @ self.covariance[np.ix_(used, used)] @ slope[used]
        return float(value), float(np.sqrt(variance))


def rise_limit(level: float = 0.95) -> float:
    """How far the NLL rises at the ends of an interval: 1.92 at 95%."""
    return NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2


@as_one_call()
def fit(problem: Problem, plan: Plan | None = None, optimiser: Optimiser | None = None) -> Fit:
    """Searches from ``problem.starts`` starts, in float64, and grades the best optimum.

    Args:
        optimiser: In place of the problem's, for this fit and its refits.

    Example:
        >>> from capjax_fitting.problem import Parameter, Terms
        >>> def terms(values, observed):
        ...     return Terms((observed - values["mean"]) ** 2 / 2)
        >>> mean = Parameter("mean", likely=(0, 10))
        >>> best = fit(Problem(terms, np.array([1.0, 2.0, 6.0]), (mean,), np.ones(3)))
        >>> best.status, round(best.values["mean"], 3)
        ('converged', 3.0)
    """
    if optimiser is not None:
        problem = replace(problem, optimiser=optimiser)
    plan = (plan or Plan(1))._replace(progress=None)
    (starts,) = problem.with_guess(spread_starts(problem, problem.starts), problem.weights[None])
    found = search(problem, starts, problem.weights, plan)
    found, at_limits = _probe(problem, found, plan)
    best = _slide_to_bounds(problem, best_of(found), plan)
    at_bound = problem.at_bounds(best.position).any(axis=0)
    inside = problem.free & ~at_bound
    undetermined = problem.escaped(best.position) | _flat(best.stiffness, inside)
    hessian = best.hessian[np.ix_(inside, inside)]

    status: Status = "on_bound" if at_bound.any() else "converged"
    if not best.converged:
        status = "failed"
    elif undetermined.any():
        status = "unidentified"
    elif best.binding.any():
        status = "on_constraint"

    covariance = np.where(np.outer(problem.free, problem.free), np.nan, 0.0)
    if best.converged and not _flat(best.hessian, inside).any():
        slope = np.where(problem.logged, problem.from_search(best.position), problem.scale)[inside]
        covariance[np.ix_(inside, inside)] = np.linalg.inv(hessian) * np.outer(slope, slope)

    residual = best.residual[inside]
    names = np.array(problem.names)
    return Fit(
        problem=problem,
        position=best.position,
        nll=float(best.nll),
        status=status,
        covariance=covariance,
        on_bounds=tuple(names[at_bound].tolist()),
        undetermined=tuple(names[undetermined].tolist()),
        binding=np.flatnonzero(best.binding),
        on_kink=bool(
            best.converged and np.any(residual**2 > 1e-6 * np.abs(np.diag(hessian)) + 1e-9)
        ),
        gradient=float(np.abs(residual).max(initial=0)),
        condition=float(np.linalg.cond(hessian)) if inside.any() else 1.0,
        optima=_distinct(problem, found),
        unbounded=tuple(names[at_limits < best.nll + rise_limit()].tolist()),
    )


def _probe(problem: Problem, found: Optima, plan: Plan) -> tuple[Optima, Floats]:
    """Each probed parameter's least NLL at a bound. A bound that beats `found` adds a search."""
    bounds, least = problem.to_search(problem.bounds), np.full(len(problem.names), np.inf)
    for index, parameter in enumerate(problem.parameters):
        best = best_of(found)
        if parameter.probed and not parameter.fixed and best.converged:
            there = best_of(search_held(problem, [index], bounds[:, [index]], best.position, plan))
            least[index] = there.nll if there.converged else np.inf
            if least[index] < best.nll - SAME_NLL:
                released = search(problem, there.position[None], problem.weights, plan)
                found = found.followed_by(released)
    return found, least


def _slide_to_bounds(problem: Problem, best: Optima, plan: Plan) -> Optima:
    """Prefers a meaningful bound that fits as well: on the log scale a search only nears it."""
    bounds = problem.to_search(problem.bounds)
    meaningful = np.array([parameter.meaningful for parameter in problem.parameters]).T
    for side, index in np.argwhere(
        meaningful & problem.logged & problem.free & np.isfinite(bounds)
    ):
        if not best.converged or best.hessian[index, index] > 1e-2:
            continue
        held = bounds.copy()
        held[:, index] = bounds[side, index]
        there = search(problem, best.position, problem.weights, plan, held)
        if there.converged and there.nll <= best.nll + SAME_NLL:
            best = there
    return best


def _flat(hessian: Floats, inside: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The parameters that take part in a direction with no curvature to speak of."""
    own = hessian[np.ix_(inside, inside)]
    if not np.isfinite(own).all():
        return inside
    curvatures, directions = np.linalg.eigh(own)
    least = max(LEAST_CURVATURE, 1e-14 * curvatures.max(initial=0))
    flat = np.zeros_like(inside)
    flat[inside] = (np.abs(directions[:, curvatures < least]) > 0.1).any(axis=1)
    return flat


def _distinct(problem: Problem, found: Optima) -> tuple[Optimum, ...]:
    """Groups the searches by where they ended; all that did not converge make one last group."""
    groups: list[list[int]] = []
    for row in np.lexsort((found.nll, ~found.converged)):
        for group in groups:
            near = np.abs(found.position[row] - found.position[group[0]]).max() < _SAME_POSITION
            if found.converged[row] == found.converged[group[0]] and (
                near or not found.converged[row]
            ):
                group.append(row)
                break
        else:
            groups.append([row])
    return tuple(
        Optimum(
            problem.estimates(found.position[first]),
            float(found.nll[first]),
            bool(found.converged[first]),
            1 + len(others),
        )
        for first, *others in groups
    )
