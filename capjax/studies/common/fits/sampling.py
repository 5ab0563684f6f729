"""A fit's posterior as a result, with a warning for whatever may make it mislead."""

import numpy as np

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading.context import listed
from capjax.studies.common.fits.model import Model
from capjax.studies.common.fits.posterior import Posterior
from capjax.studies.common.fits.settings import FitSettings
from capjax_fitting.fit import Fit
from capjax_fitting.posterior import Chains, Draws, posterior, prior_quantiles
from capjax_fitting.priors import Uniform
from capjax_fitting.problem import ParameterError, Problem
from capjax_kernels.engine import Plan

_SHARES = (np.arange(2_000)[:, None] + 0.5) / 2_000
_FAR_TAIL = 0.005
_ENOUGH_DRAWS = 2_000


def sample(
    model: Model, fit: Fit, settings: FitSettings, plan: Plan, remarks: Remarks
) -> Posterior:
    """Draws from the posterior once for each replicate of `plan`."""
    chains = Chains(settings.chains, settings.warmup, settings.thin, settings.acceptance)
    try:
        draws = posterior(fit, plan, model.derived, chains)
    except ParameterError as error:
        raise InputError(f"--posterior: {error}") from None
    found = _as_posterior(model, fit.problem, draws)
    lengthen = (
        f"Raise --posterior to {_ENOUGH_DRAWS} or more"
        if plan.replicates < _ENOUGH_DRAWS
        else f"Give a --thin above {draws.thin} and a longer --warmup, or a firmer --prior"
    )
    steady = f"Give an --acceptance above {draws.acceptance:g} or a firmer --prior, or use --fix"
    remarks.assume(
        f"The draws come from the No-U-Turn sampler, with --acceptance {draws.acceptance:g} and "
        f"--thin {draws.thin}."
    )
    if warning := found.warning(lengthen, steady):
        remarks.warn(warning)
    else:
        _weigh_priors(remarks, fit.problem, found)
    if usual := [name for name in found.priors if name not in settings.prior]:
        remarks.assume(
            f"The posterior rests on the default priors of {listed(usual)}. --prior changes them."
        )
    return found


def _as_posterior(model: Model, problem: Problem, draws: Draws) -> Posterior:
    bounds = dict(zip(problem.names, problem.bounds.T, strict=True))
    quantiles = dict(zip(problem.names, prior_quantiles(problem, _SHARES).T, strict=True))
    return Posterior(
        draws.values,
        draws.divergent,
        draws.thin,
        measures=model.measures,
        priors={name: prior.describe(*bounds[name]) for name, prior in problem.priors.items()},
        constants={**draws.constants, **model.constants},
        statistics={
            "lp": draws.samples.log_density,
            "acceptance_rate": draws.samples.acceptance,
            "step_size": draws.samples.step_size,
            "n_steps": draws.samples.steps,
        },
        prior_draws={name: quantiles[name] for name in problem.priors},
        stops=int(draws.stopped.sum()),
    )


def _weigh_priors(remarks: Remarks, problem: Problem, found: Posterior) -> None:
    """Names the priors that the data contradict, and those that the data hardly narrow."""
    contradicted, deciding = [], []
    for name, prior in problem.priors.items():
        before, after = found.prior_draws[name], found.draws[name]
        scale = np.log if prior.logged else np.asarray
        central = _FAR_TAIL < np.mean(before < np.median(after)) < 1 - _FAR_TAIL
        if not central and not isinstance(prior, Uniform):
            contradicted.append(name)
        elif scale(after).std() > scale(before).std() / 2:
            deciding.append(name)
    if contradicted:
        remarks.warn(
            f"The posterior median of {listed(contradicted)} lies outside the central 99% of the "
            "prior, so the data and the prior disagree. Check the units, or give another --prior."
        )
    if deciding:
        remarks.warn(
            f"The posterior of {listed(deciding)} is more than half as wide as the prior, so the "
            "prior has much say in it. Try another --prior to see how much."
        )
