"""Profile likelihoods and their intervals, which also hold where the Hessian's errors do not."""

from typing import NamedTuple

import numpy as np

from capjax_fitting.fit import Fit, rise_limit
from capjax_fitting.problem import Floats
from capjax_fitting.search import Optima, search_held
from capjax_kernels.engine import Plan
from capjax_kernels.engine.tracing import as_one_call

_REACH = np.geomspace(1 / 64, 64, 13)
_SECTIONS = 8
_REFINEMENTS = 3
_CURVE_POINTS = 41


class Profile(NamedTuple):
    """One parameter's profile.

    Attributes:
        interval: The values nearest the estimate at which the NLL has risen by the limit.
            Where it never does, a meaningful bound or else infinity.
        values: Points from below the interval to above it.
        rise: The least NLL at each, less the fit's. NaN where no feasible optimum was found.
    """

    interval: tuple[float, float]
    values: Floats
    rise: Floats


@as_one_call()
def profiles(
    fit: Fit, plan: Plan, level: float = 0.95, rise: float | None = None
) -> dict[str, Profile]:
    """The profile of each estimated parameter that units share, with the others refitted.

    An interval ends where the NLL has risen by `rise`, or else by the limit for `level`.
    """
    return {
        parameter.name: _profile(
            fit, index, rise or rise_limit(level), plan._replace(progress=None)
        )
        for index, parameter in enumerate(fit.problem.parameters)
        if not parameter.fixed and parameter.unit is None
    }


def held_at(
    fit: Fit, indices: list[int], points: Floats, plan: Plan, near: Floats | None = None
) -> Optima:
    """The optima with some parameters held at each row of `points`, on the search scale."""
    return search_held(fit.problem, indices, points, fit.position if near is None else near, plan)


def _profile(fit: Fit, index: int, limit: float, plan: Plan) -> Profile:
    problem, centre = fit.problem, fit.position[index]
    bounds = problem.to_search(problem.bounds)[:, index]

    def rises(points: Floats, near: Floats | None = None) -> tuple[Floats, Floats]:
        optima = held_at(fit, [index], points[:, None], plan, near)
        return np.where(optima.converged, optima.nll - fit.nll, np.nan), optima.position

    def natural(points: Floats) -> Floats:
        return problem.estimates(np.tile(points[:, None], len(fit.position)))[:, index]

    def crossing(side: int) -> tuple[float, bool]:
        """Where the profile reaches the limit, or else the furthest point tried."""
        points = np.clip(centre + (2 * side - 1) * np.append(0, _REACH), *bounds)
        inner_rise, near = 0.0, fit.position
        for _ in range(_REFINEMENTS + 1):
            rise, positions = rises(points[1:], near)
            beyond = ~(rise <= limit)
            if not beyond.any():
                return points[-1], points[-1] != np.clip(
                    centre + (2 * side - 1) * _REACH[-1], *bounds
                )
            first = int(beyond.argmax())
            if first > 0:
                inner_rise, near = rise[first - 1], positions[first - 1]
            points = np.linspace(points[first], points[first + 1], _SECTIONS + 1)
        share = np.nan_to_num((limit - inner_rise) / (rise[first] - inner_rise))
        return points[0] + share * (points[-1] - points[0]), True

    ends, closed = map(np.array, zip(crossing(0), crossing(1), strict=True))
    closed |= (ends == bounds) & problem.parameters[index].meaningful
    open_ends = (0.0 if problem.logged[index] else -np.inf, np.inf)
    low, high = np.where(closed, natural(ends), open_ends).tolist()

    shown = np.clip(centre + 1.3 * np.clip(ends - centre, -8, 8), *bounds)
    points = np.unique(np.append(np.linspace(shown[0], shown[1], _CURVE_POINTS), centre))
    return Profile((low, high), natural(points), rises(points)[0])
