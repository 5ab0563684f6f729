"""The posterior of any problem of the fitter, within its bounds and constraints."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from capjax_fitting.density import Density, log_density, possible
from capjax_fitting.diagnostics import MOST_DIVERGENT, Diagnostics, Grade, diagnose, grade
from capjax_fitting.fit import Fit
from capjax_fitting.precision import in_float64
from capjax_fitting.problem import Floats, ParameterError, Problem, Values
from capjax_fitting.sampling import Sampler, Samples, sample
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.stream import Stream

_PILOT_DRAWS = 250
_WANTED_ESS = 2_000
_MOST_THINNING = 25
_CANDIDATES = 512
_ACCEPTANCES = (0.8, 0.95, 0.99)


class Chains(NamedTuple):
    """How the chains run.

    Attributes:
        warmup: The transitions in which each chain adapts, and which are not kept.
        thin: The transitions for each draw that is kept. By default a pilot run chooses up to 25,
            so that the chains hold about 2,000 effective draws before they are thinned.
        acceptance: The mean acceptance probability. A higher one gives fewer divergences. By
            default it is 0.8, and the chains start again at 0.95 and 0.99 if too many diverge.
    """

    number: int = 4
    warmup: int = 300
    thin: int | None = None
    acceptance: float | None = None


@dataclass(frozen=True)
class Draws:
    """Draws from a posterior. Use them only if ``grade.ok``.

    Attributes:
        values: An array (chain, draw) for each estimated parameter and derived quantity.
        constants: The fixed parameters, and what is derived from them alone.
        diagnostics: For each of `values`, in order.
        divergent: The transitions that diverged on the way to each draw.
        stopped: Those that a constraint cut short. They cost time, but bias nothing.
        thin: As used, like `acceptance`.
        samples: The sampler's own record.
    """

    values: dict[str, Floats]
    constants: dict[str, float]
    diagnostics: Diagnostics
    divergent: np.ndarray
    stopped: np.ndarray
    thin: int
    acceptance: float
    samples: Samples

    @property
    def grade(self) -> Grade:
        """The worst diagnostics, and whether they allow the draws to be used."""
        return grade(self.diagnostics, int(self.divergent.sum()), self.divergent.size * self.thin)


@in_float64
@as_one_call()
def posterior(
    fit: Fit,
    plan: Plan,
    derived: Mapping[str, Callable[[Values], Array]] = {},
    chains: Chains = Chains(),  # noqa: B008
) -> Draws:
    """Draws ``plan.replicates`` times, rounded up to equal chains, under ``fit.problem.priors``.

    Fixed parameters, unit weights and constraints count as they do in the fit. Its optima only
    help to place the chains, so a fit that is unidentified has a posterior too. The chains start
    far apart, but can still all miss a mode that neither the searches nor the priors' draws found.

    Raises:
        ParameterError: If no parameter is estimated, a prior is no distribution within its
            parameter's bounds, or no point that was tried is possible.
    """
    problem = fit.problem.with_priors(fit.problem.priors)
    if not problem.free.any():
        raise ParameterError("every parameter is fixed, so there is nothing to draw")
    density, starts = _placed(fit, chains.number, plan)
    sampler, found = _sampled(density, starts, chains, plan)
    natural = problem.from_search(density.bounded(found.positions)).clip(*problem.bounds)
    values = dict(zip(problem.names, np.moveaxis(natural, -1, 0), strict=True))
    values |= {name: np.asarray(jax.vmap(jax.vmap(rule))(values)) for name, rule in derived.items()}
    constants = {
        name: float(own[0, 0])
        for name, own in values.items()
        if name not in problem.priors and (own == own[0, 0]).all()
    }
    values = {name: own for name, own in values.items() if name not in constants}
    diagnostics = diagnose(np.stack(list(values.values()), axis=-1))
    divergent = found.divergent - found.walled
    used = sampler.thin, sampler.acceptance
    return Draws(values, constants, diagnostics, divergent, found.walled, *used, found)


def prior_quantiles(problem: Problem, shares: Floats) -> Floats:
    """All parameters' values at these shares of their priors, which broadcast on the last axis."""
    shares = np.broadcast_to(shares, (len(shares), len(problem.names)))
    priors = problem.priors
    columns = [
        np.full(len(own), p.lower) if p.fixed else priors[p.name].quantile(own, p.lower, p.upper)
        for p, own in zip(problem.parameters, shares.T, strict=True)
    ]
    return np.column_stack(columns)


def _sampled(
    density: Density, starts: Floats, chains: Chains, plan: Plan
) -> tuple[Sampler, Samples]:
    """The first run with few divergences, or else the last, and the settings that it had."""
    draws = -(-plan.replicates // chains.number)
    acceptances = _ACCEPTANCES if chains.acceptance is None else (chains.acceptance,)
    for acceptance in acceptances:
        sampler = Sampler(draws, chains.warmup, chains.thin or 1, acceptance)
        first, begun = starts, 0.0
        if chains.thin is None:
            begun, brief = 0.25, sampler._replace(draws=_PILOT_DRAWS)
            pilot = sample(log_density, density, starts, brief, _part(plan, 0, begun))
            if acceptance < acceptances[-1] and _diverged(pilot, 1):
                continue
            first = pilot.positions[:, -1]
            sampler = sampler._replace(thin=_thinning(pilot.positions, draws))
        found = sample(log_density, density, first, sampler, _part(plan, begun, 1))
        if not _diverged(found, sampler.thin):
            break
    return sampler, found


def _diverged(found: Samples, thin: int) -> bool:
    return bool(np.mean(found.divergent - found.walled) > MOST_DIVERGENT * thin)


def _placed(fit: Fit, count: int, plan: Plan) -> tuple[Density, Floats]:
    """The density, and starts as far apart as plausible points allow, so that R-hat can tell.

    The candidates come from the priors, and from around each optimum at distances from 1 to 1e-5.
    """
    problem, generator = fit.problem, np.random.default_rng(plan.seed)
    density, shares = Density.of(problem), generator.random((_CANDIDATES, len(problem.names)))
    drawn = density.unbounded(problem.to_search(prior_quantiles(problem, shares)))
    optima = density.unbounded(problem.to_search([optimum.estimates for optimum in fit.optima[:4]]))
    distances = np.geomspace(1, 1e-5, _CANDIDATES)[:, None]
    near = np.resize(optima, drawn.shape) + distances * generator.normal(size=drawn.shape)
    points = np.vstack([drawn, near])
    once = Plan(len(points), dtype=np.float64, devices=plan.devices, block=64)
    heights = collect(_height, (density, points), once)
    if not possible(heights).any():
        raise ParameterError(
            "no values that the priors allow were found to meet the constraints and to have a "
            "finite likelihood"
        )
    plausible = points[heights > heights.max() - points.shape[1] - 4]
    starts = [points[heights.argmax()]]
    for _ in range(count - 1):
        gaps = np.linalg.norm(plausible[:, None] - starts, axis=2).min(axis=1)
        starts.append(plausible[gaps.argmax()])
    return replace(density, peak=heights.max()), np.array(starts)


def _height(inputs: tuple[Density, Array], stream: Stream) -> Array:
    density, points = inputs
    return log_density(points[stream.replicate], density)


def _thinning(pilot: Floats, draws: int) -> int:
    _, *sizes = diagnose(pilot)
    effective = np.nan_to_num(sizes, nan=1).min() * draws / pilot.shape[1]
    return min(math.ceil(_WANTED_ESS / effective), _MOST_THINNING)


def _part(plan: Plan, first: float, last: float) -> Plan:
    """The plan for a run whose progress is this part of the whole."""
    if (report := plan.progress) is None:
        return plan

    def progress(done: int, total: int) -> None:
        report(int(plan.replicates * (first + (last - first) * done / total)), plan.replicates)

    return plan._replace(progress=progress)
