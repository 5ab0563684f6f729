"""95% intervals that allow for few observations, or for a likelihood that misstates the errors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from capjax_fitting import refits
from capjax_fitting.fit import Fit, rise_limit
from capjax_fitting.precision import in_float64
from capjax_fitting.problem import Floats, Values
from capjax_kernels.engine import Plan

JACKKNIFE_UNITS = range(3, 1_001)
"""The numbers of sampling units for which there is a jackknife."""


Rule = Callable[[Values], Array]
"""A quantity that is derived from the parameters."""


class Interval(NamedTuple):
    """An estimate with its standard error and its interval."""

    estimate: float
    standard_error: float
    lower: float
    upper: float


class Scatter(NamedTuple):
    """The parameter that sets the observations' variance, which goes as its `power`."""

    name: str
    power: float


class Limits(NamedTuple):
    """Where an interval ends. The defaults are those of a large sample.

    Attributes:
        reach: The Hessian's standard errors to either side.
        rise: How far a profile's NLL rises.
        factors: The ends of the scatter's interval over its estimate, under the scatter's name.
    """

    reach: float = NormalDist().inv_cdf(0.975)
    rise: float = rise_limit()
    factors: Mapping[str, Floats] = {}


def small_sample(fit: Fit, observations: int, scatter: Scatter) -> Limits:
    """The limits that are exact in a linear regression with normal errors.

    With n observations and p other parameters, t is Student's on n - p degrees of freedom. The
    reach is t sqrt(n / (n - p)), the rise n / 2 log(1 + t^2 / (n - p)), and n times the estimated
    over the true variance is chi-squared. A scatter that is fixed or absent needs no allowance.
    """
    free = [parameter.name for parameter in fit.problem.parameters if not parameter.fixed]
    freedom = observations - len(free) + 1
    if scatter.name not in free or freedom < 1:
        return Limits()
    t = student_t(freedom)
    return Limits(
        t * math.sqrt(observations / freedom),
        observations / 2 * math.log1p(t**2 / freedom),
        {scatter.name: np.sort((observations / chi_squared(freedom)) ** (1 / scatter.power))},
    )


def student_t(freedom: float, level: float = 0.95) -> float:
    """The value that Student's t stays within, to either side, with probability `level`.

    With t = sqrt(freedom) tan(a), the angle a has a density proportional to cos(a)^(freedom - 1).

    Example:
        >>> round(student_t(10), 4)
        2.2281
    """
    angles = np.linspace(0, min(math.pi / 2, 9 / math.sqrt(freedom)), 20_001)
    mass = np.append(0, np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)))
    return math.sqrt(freedom) * math.tan(np.interp(level * mass[-1], mass, angles))


def chi_squared(freedom: int) -> Floats:
    """The 2.5% and 97.5% points, from the density of the logarithm.

    Example:
        >>> chi_squared(10).round(3).tolist()
        [3.247, 20.483]
    """
    edges = np.linspace(-30 / freedom - 9 / math.sqrt(freedom), 9 / math.sqrt(freedom), 100_001)
    logs = (edges[1:] + edges[:-1]) / 2
    mass = np.append(0, np.cumsum(np.exp(freedom / 2 * (logs - np.expm1(logs)))))
    return freedom * np.exp(np.interp([0.025, 0.975], mass / mass[-1], edges))


def from_hessian(fit: Fit, limits: Limits, derived: Mapping[str, Rule] = {}) -> dict[str, Interval]:
    """The Hessian's intervals, on logs for a logged parameter. They need a `regular` fit."""
    found = {}
    for name, error in zip(fit.problem.names, fit.standard_errors, strict=True):
        found[name] = _about(fit, name, fit.values[name], error, limits.reach)
    for name, factors in limits.factors.items():
        lower, upper = fit.values[name] * factors
        found[name] = found[name]._replace(lower=lower, upper=upper)
    return found | {
        name: _about(fit, name, *fit.derive(rule), limits.reach) for name, rule in derived.items()
    }


@in_float64
def jackknife(fit: Fit, plan: Plan, derived: Mapping[str, Rule] = {}) -> dict[str, Interval] | None:
    """Student's t intervals from the refits without each of n units, on n - 1 degrees of freedom.

    The variance is (n - 1) / n times the refits' sum of squares, on logs for a logged parameter.
    It asks only that the units are independent. The refits start from the fit, so that they follow
    its optimum. There is no interval if one of them fails or is unidentified.
    """
    problem, count = fit.problem, len(fit.problem.weights)
    if count not in JACKKNIFE_UNITS:
        return None
    without = refits.leave_one_out(replace(fit, problem=replace(problem, starts=1)), plan)
    if without.failed or without.escaped.any():
        return None
    refitted = dict(zip(problem.names, without.estimates.T, strict=True))
    refitted |= {name: np.asarray(jax.vmap(rule)(refitted)) for name, rule in derived.items()}
    estimates = fit.values | {name: fit.derive(rule)[0] for name, rule in derived.items()}
    logged = {parameter.name for parameter in problem.parameters if parameter.log}
    found, reach = {}, student_t(count - 1)
    for name, values in refitted.items():
        spread = estimates[name] * np.log(values).std() if name in logged else values.std()
        found[name] = _about(fit, name, estimates[name], math.sqrt(count - 1) * spread, reach)
    return found


def _about(fit: Fit, name: str, estimate: float, error: float, reach: float) -> Interval:
    own = next((parameter for parameter in fit.problem.parameters if parameter.name == name), None)
    steps = reach * error * np.array([-1, 1])
    with np.errstate(over="ignore"):
        ends = estimate * np.exp(steps / estimate) if own and own.log else estimate + steps
    return Interval(estimate, error, *(np.clip(ends, own.lower, own.upper) if own else ends))
