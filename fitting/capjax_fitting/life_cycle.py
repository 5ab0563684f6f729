"""The Barents Sea life cycle as one model: survival, cod feeding and each survey's error, in Mt.

Each autumn survey t has one error for all ages, surveyed = true exp(u(t)), and each year a natural
mortality M(t) that cannot be negative:

    u(t) ~ normal(0, survey_sd), or Student's t with 4 degrees of freedom and that scale,
    log M(t) ~ a stationary AR(1) about log median_m, with s.d. m_sd and correlation rho,
    log((age 3 next year + catch) / immature age 2) ~ normal(u(t + 1) - u(t) - M(t), cohort_sd),
    consumption(t) ~ normal(what the cod eat of the true maturing biomass, sigma).

The season is that of the forecast, with type III feeding and M(t) / 12 a month in autumn. With
recruitment, the true number at age 2 in survey t + 3 is a hockey stick in the season's SSB, whose
log errors are a stationary AR(1). A March survey sees a share of the stock on 1 March.

The floor of the season puts kinks in the density, at which a Laplace approximation stops falsely.
So the model is sampled, and has no maximum-likelihood fit.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats
from jaxtyping import Array, Bool, Float, Int

from capjax_fitting.priors import Beta, Prior, Uniform
from capjax_fitting.problem import Floats
from capjax_kernels import season
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import KT_PER_MT
from capjax_kernels.recruitment import hockey_stick
from capjax_kernels.types import Data

DEGREES_OF_FREEDOM = 4
"""Of Student's t, if the survey's errors follow it."""

LEAST_KT = 5.0
"""The season can leave no stock at all, so a log is taken of sqrt(stock² + LEAST_KT²).

With a much smaller value the log is so steep that the sampler's transitions diverge.
"""

_SPREAD_OF_STARTS = 0.3


class Series(NamedTuple):
    """Observations, and which of them exist. The others must be finite, and have no effect."""

    value: Float[Data, " row"]
    seen: Bool[Data, " row"]


class Seasons(NamedTuple):
    """The winters whose maturing biomass, catches and cod are known, oldest first.

    Attributes:
        place: That of the season's survey among the years.
        biomass: The surveyed maturing biomass on 1 October.
        catches: From October to March.
        log_spawners: Of the March survey, in kt, with the standard deviation `spawners_sd`.
        log_recruits: Of the season's offspring at age 2 as surveyed, in billions.
    """

    place: Int[Data, " season"]
    biomass: Float[Data, " season"]
    catches: Float[Data, "season 6"]
    ability: Float[Data, " season"]
    consumption: Series
    log_spawners: Series
    spawners_sd: Float[Data, " season"]
    log_recruits: Series


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LifeCycle:
    """The model's data and priors, for consecutive survey years.

    Attributes:
        log_survival: From each survey to the next, as surveyed.
        relative_error: Each survey's scale of error over survey_sd.
        priors: One for each parameter. With "plateau" the model has recruitment, and with
            "catchability" the March surveys.
    """

    log_survival: Series
    cohort_sd: Float[Data, ""]
    relative_error: Float[Data, " year"]
    seasons: Seasons
    priors: dict[str, Prior]
    student: bool = field(default=False, metadata={"static": True})

    @property
    def names(self) -> list[str]:
        """The parameters with which a position begins. Each year's u and log M follow them."""
        return sorted(self.priors)


def unpack(position: Float[Array, " dimension"], model: LifeCycle) -> dict[str, Array]:
    """The parameters by name, with each year's `survey_error` u and its `log_m`."""
    errors, log_m = jnp.split(position[len(model.names) :], 2)
    return _parameters(position, model)[0] | {"survey_error": errors, "log_m": log_m}


def predictions(values: dict[str, Array], model: LifeCycle) -> dict[str, Array]:
    """What the parameters imply for each season, and for survival to each next survey."""
    seasons, errors, m = model.seasons, values["survey_error"], jnp.exp(values["log_m"])
    october = seasons.biomass * jnp.exp(-errors[seasons.place])
    january = jax.vmap(season.autumn)(october, m[seasons.place] / 12, seasons.catches[:, :3]).end
    inputs = jnp.stack(jnp.broadcast_arrays(january, values["cmax"], values["chalf"]))
    eaten, march, ssb = _winters(inputs, seasons.catches[:, 3:], seasons.ability)
    found = {
        "log_survival": jnp.roll(errors, -1) - errors - m,
        "biomass": october,
        "consumption": eaten,
        "march": march,
        "ssb": ssb,
    }
    if "catchability" in values:
        present = jnp.hypot(KT_PER_MT * march, LEAST_KT)
        found["log_spawners"] = jnp.log(values["catchability"] * present)
    if "plateau" in values:
        spawners = jnp.hypot(KT_PER_MT * ssb, LEAST_KT)
        curve = hockey_stick(spawners, values["breakpoint"], values["plateau"])
        true = seasons.log_recruits.value - errors.at[seasons.place + 3].get(mode="clip")
        found["recruit_deviation"] = true - jnp.log(curve)
    return found


def log_density(position: Float[Array, " dimension"], model: LifeCycle) -> Float[Array, ""]:
    """The log posterior of a position, but for a constant. Any sampler or optimiser can take it."""
    values, seasons = unpack(position, model), model.seasons
    expected, errors = predictions(values, model), values["survey_error"]
    scale = values["survey_sd"] * model.relative_error
    departures = values["log_m"] - jnp.log(values["median_m"])
    terms = [
        _parameters(position, model)[1],
        stats.t.logpdf(errors, DEGREES_OF_FREEDOM, 0, scale)
        if model.student
        else stats.norm.logpdf(errors, 0, scale),
        _autoregression(departures, jnp.roll(departures, 1), values["m_sd"], values["rho"]),
        _normal(model.log_survival, expected["log_survival"], model.cohort_sd),
        _normal(seasons.consumption, expected["consumption"], values["sigma"]),
    ]
    if "catchability" in values:
        terms.append(_normal(seasons.log_spawners, expected["log_spawners"], seasons.spawners_sd))
    if "plateau" in values:
        terms.append(_recruitment(expected["recruit_deviation"], values, seasons))
    return jnp.stack([term.sum() for term in terms]).sum()


def starts(model: LifeCycle, chains: int, seed: int) -> Floats:
    """A position for each chain, scattered about the medians of the priors."""
    years, centre = len(model.relative_error), []
    medians = {name: own.quantile(0.5, *limits(name)) for name, own in model.priors.items()}
    for name in model.names:
        lower, upper = np.clip(limits(name), *model.priors[name].support)
        room = upper - medians[name] if math.isfinite(upper) else 1
        centre.append(np.log((medians[name] - lower) / room))
    centre += [0.0] * years + [np.log(medians["median_m"])] * years
    return np.random.default_rng(seed).normal(centre, _SPREAD_OF_STARTS, (chains, len(centre)))


def limits(name: str) -> tuple[float, float]:
    """The range of a parameter, to which its prior is truncated."""
    return 0.0, 1.0 if name.endswith("rho") else math.inf


def _parameters(position: Array, model: LifeCycle) -> tuple[dict[str, Array], Array]:
    """Their values, and their log priors with the Jacobians of exp and of the logistic."""
    values, densities = {}, []
    for name, own in zip(model.names, position, strict=False):
        prior, (lower, upper) = model.priors[name], limits(name)
        if isinstance(prior, Uniform | Beta) or math.isfinite(upper):
            ends = jnp.clip(jnp.array([lower, upper]), *prior.support)
            values[name] = ends[0] + (ends[1] - ends[0]) * jax.nn.sigmoid(own)
            jacobian = own - 2 * jax.nn.softplus(own)
        else:
            values[name], jacobian = jnp.exp(own), own
        densities.append(prior.log_density(values[name]) + jacobian)
    return values, jnp.stack(densities)


def _normal(observed: Series, mean: Array, sd: Data) -> Array:
    return jnp.where(observed.seen, stats.norm.logpdf(observed.value, mean, sd), 0)


def _autoregression(now: Array, before: Array, sd: Array, correlation: Array) -> Array:
    """Each value's density given the one before. The first has none before it."""
    correlation = jnp.where(jnp.arange(len(now)) > 0, correlation, 0)
    return stats.norm.logpdf(now, correlation * before, sd * jnp.sqrt(1 - correlation**2))


def _recruitment(deviations: Array, values: dict[str, Array], seasons: Seasons) -> Array:
    """Across a gap of k years, the correlation of an AR(1) is its k-th power."""
    seen, rows = seasons.log_recruits.seen, jnp.arange(len(deviations))
    last = jnp.roll(jax.lax.cummax(jnp.where(seen, rows, -1)), 1).at[0].set(-1)
    gap = jnp.maximum(seasons.place - seasons.place[last], 1)
    correlation = jnp.where(last >= 0, jnp.exp(gap * jnp.log(values["recruit_rho"])), 0)
    terms = _autoregression(deviations, deviations[last], values["recruit_sd"], correlation)
    return jnp.where(seen, terms, 0)


@jax.custom_jvp
def _winters(inputs: Float[Array, "3 season"], catches: Array, ability: Array) -> Array:
    """From January's biomass, cmax and chalf to the consumption, March's biomass and the SSB."""

    def one(own: Array, catches: Array, ability: Array) -> Array:
        winter = season.winter(own[0], season.schedule(catches), ability, Feeding(*own[1:]))
        return jnp.stack([winter.eaten, winter.months[1], winter.end])

    return jax.vmap(one, (1, 0, 0), 1)(inputs, catches, ability)


@_winters.defjvp
def _winters_forward(
    primals: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    """Winters are independent, so three tangents carried forward give all their derivatives.

    That takes half the time of storing the 18 steps for a pass backward. The data are constants.
    """
    inputs, *data = primals

    def push(direction: Array) -> tuple[Array, Array]:
        along = jnp.broadcast_to(direction[:, None], inputs.shape)
        return jax.jvp(lambda inputs: _winters.fun(inputs, *data), (inputs,), (along,))

    value, slopes = jax.vmap(push, out_axes=(None, 0))(jnp.eye(3, dtype=inputs.dtype))
    return value, (slopes * tangents[0][:, None]).sum(axis=0)
