"""The posterior of the life-cycle model, for its own command, the advice and the closed loop."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from capjax.core.errors import FitError, InputError
from capjax.core.priors import priors_of
from capjax.core.result_cache import remembered
from capjax.stocks.barents.life_cycle import observations
from capjax.studies.common.barents.life_cycle_settings import USUAL_DRAWS, LifeCycleOptions
from capjax.studies.common.fits.posterior import Posterior
from capjax_fitting import life_cycle
from capjax_fitting.life_cycle import LifeCycle
from capjax_fitting.problem import Floats
from capjax_fitting.sampling import Sampler, Samples, sample
from capjax_kernels.engine import Plan
from capjax_kernels.forecast import KT_PER_MT

MEASURES = {
    "cmax": "kg/month",
    "chalf": "Mt^2",
    "sigma": "Mt",
    "survey_sd": "",
    "median_m": "per year",
    "m_sd": "",
    "rho": "",
    "plateau": "billions",
    "breakpoint": "kt",
    "recruit_sd": "",
    "recruit_rho": "",
    "catchability": "",
}
"""The parameters in the order of every table, with their units."""

CHAINS = 8
SAMPLER = Sampler(warmup=250, together=4)
CAREFUL = SAMPLER._replace(warmup=500, thin=3, acceptance=0.95)
"""For a second attempt. Where sigma is small the posterior narrows, and needs shorter steps."""

_DRAWS_AT_ONCE = 250
_SHARES = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True, eq=False)
class Draws:
    """A fit, whose arrays have the axes chain and draw first.

    Attributes:
        years: The survey years, which are the last axis of `survey_error`, `m` and `log_survival`.
            Those after `last_year` were not seen, and their draws are forecasts.
        seasons: The survey years on the last axis of `biomass`, `consumption`, `march` and `ssb`,
            which are in kt, of `log_spawners` and of `recruit_deviation`. The last is that of the
            recruits three surveys later, and has a meaning only where those were seen.
        values: Those arrays and the parameters, by name.
    """

    model: LifeCycle
    years: pd.Index
    seasons: pd.Index
    last_year: int
    values: dict[str, Floats]
    samples: Samples
    thin: int

    @property
    def parameters(self) -> list[str]:
        """The names of those that this model has."""
        return [name for name in MEASURES if name in self.values]

    def pooled(self, name: str) -> Floats:
        """The draws of all chains end to end."""
        return np.concatenate(self.values[name])

    def prior_quantiles(self, name: str) -> Floats:
        """Evenly spaced quantiles of a parameter's prior, which serve as draws from it."""
        return self.model.priors[name].quantile(_SHARES, *life_cycle.limits(name))

    @cached_property
    def posterior(self) -> Posterior:
        """The parameters, and the error and mortality of each year that was seen."""
        seen, names = self.years[self.years <= self.last_year], self.parameters
        yearly = {
            "survey_ratio": np.exp(self.values["survey_error"][..., : len(seen)]),
            "m": self.values["m"][..., : len(seen)],
        }
        return Posterior(
            {name: self.values[name] for name in names} | yearly,
            self.samples.divergent,
            self.thin,
            labels=dict.fromkeys(yearly, seen),
            measures=MEASURES | {"m": "per year"},
            priors={k: self.model.priors[k].describe(*life_cycle.limits(k)) for k in names},
            prior_draws={name: self.prior_quantiles(name) for name in names},
            constants={"response": 3},
            statistics={
                "lp": self.samples.log_density,
                "n_steps": self.samples.steps,
                "step_size": self.samples.step_size,
                "acceptance_rate": self.samples.acceptance,
            },
        )


def model_of(
    history: pd.DataFrame,
    options: LifeCycleOptions,
    included: Sequence[str] = (),
    last_year: int | None = None,
) -> LifeCycle:
    """The model of what was known just after the survey of `last_year`, by default the last."""
    last_year = history.index[-1] if last_year is None else last_year
    survival, seasons = observations(history, last_year, "recruitment" in included)
    priors = priors_of(options.priors_of(included))
    for name, prior in priors.items():
        lower, upper = life_cycle.limits(name)
        outside = prior.support[0] >= upper or prior.support[1] <= lower
        if fault := prior.fault() or (outside and f"{name} is from {lower:g} to {upper:g}"):
            raise InputError(f"--prior {name}={prior}: {fault}")
    return LifeCycle(
        log_survival=survival,
        cohort_sd=np.asarray(options.cohort_sd),
        relative_error=history["relative_error"].to_numpy(),
        seasons=seasons,
        priors=priors,
        student=options.survey_errors == "student",
    )


def fit_history(
    history: pd.DataFrame,
    options: LifeCycleOptions,
    plan: Plan,
    included: Sequence[str] = (),
    last_year: int | None = None,
    chains: int = CHAINS,
    sampler: Sampler = SAMPLER,
) -> Draws:
    """Samples `model_of` these arguments. The plan's replicates are the draws of all chains.

    If the usual sampler fails with at least the usual number of draws, `CAREFUL` is tried instead.
    """
    model = model_of(history, options, included, last_year)
    own = sampler._replace(draws=math.ceil(plan.replicates / chains))
    starts = life_cycle.starts(model, chains, plan.seed)
    try:
        samples = sample(life_cycle.log_density, model, starts, own, plan)
    except ValueError as error:
        raise FitError(f"the life-cycle model cannot be sampled: {error}") from error
    draws = Draws(
        model,
        history.index,
        history.index[np.asarray(model.seasons.place)],
        int(history.index[-1] if last_year is None else last_year),
        _values(samples.positions, model),
        samples,
        sampler.thin,
    )
    if sampler == SAMPLER and plan.replicates >= USUAL_DRAWS and not draws.posterior.grade.ok:
        return fit_history(history, options, plan, included, last_year, chains, CAREFUL)
    return draws


def kept_fit(
    take: Callable[[Draws], Any],
    history: pd.DataFrame,
    options: LifeCycleOptions,
    plan: Plan,
    included: Sequence[str] = (),
    last_year: int | None = None,
) -> Any:
    """What a command takes from `fit_history`. It must suit JSON, and is kept for later runs.

    Raises:
        FitError: If the draws must not be used.
    """

    def fit() -> Any:
        draws = fit_history(history, options, plan, included, last_year)
        if fault := draws.posterior.warning("Raise --posterior", "See 'capjax fit life-cycle'"):
            raise FitError(f"the life-cycle fit failed. {fault}")
        return take(draws)

    model = options.survey_errors, repr(options.priors_of(included)), options.cohort_sd
    data = history.reset_index().to_dict("list"), included, last_year
    sampling = plan.seed, plan.replicates, [device.platform for device in plan.devices[:1]]
    return remembered([take.__module__, take.__name__, model, data, sampling], fit)


def _values(positions: Floats, model: LifeCycle) -> dict[str, Floats]:
    """In blocks of one length, so that one compiled program serves any number of draws."""
    chains, length, size = positions.shape
    blocks = np.resize(positions, (-(-chains * length // _DRAWS_AT_ONCE), _DRAWS_AT_ONCE, size))
    parts = [jax.device_get(_implied(block, model)) for block in blocks]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {
        name: own[: chains * length].reshape(chains, length, *own.shape[1:])
        for name, own in joined.items()
    }


@jax.jit
def _implied(positions: jax.Array, model: LifeCycle) -> dict[str, jax.Array]:
    def one(position: jax.Array) -> dict[str, jax.Array]:
        values = life_cycle.unpack(position, model)
        values |= life_cycle.predictions(values, model)
        in_kt = {
            name: KT_PER_MT * values[name] for name in ("biomass", "consumption", "march", "ssb")
        }
        return {"m": jnp.exp(values.pop("log_m"))} | values | in_kt

    return jax.vmap(one)(positions)
