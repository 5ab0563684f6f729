"""What drives the quota: its derivatives by each input, and the worth of a better survey.

The quota is a quantile of the replicates' critical catches. By the implicit function theorem its
derivative is the mean derivative of the replicates whose critical catch is that quantile. Here
they are those whose rank is near it.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from capjax.core.settings import Method
from capjax.stocks.barents.forecast import Inputs
from capjax.studies.common.barents import simulation
from capjax_kernels.engine import Grid, Plan, summarise
from capjax_kernels.forecast import Forecast, Predators, Survey
from capjax_kernels.quota import Quota
from capjax_kernels.stream import Stream

_RANK_BAND = 0.2


class Changes(NamedTuple):
    """Changes of inputs: added to mortality and maturation length, and relative for the rest."""

    survey_biomass: Any = 0.0
    survey_cv: Any = 0.0
    cod: Any = 0.0
    cmax: Any = 0.0
    chalf: Any = 0.0
    mortality: Any = 0.0
    maturation_length: Any = 0.0
    escapement: Any = 0.0


class _Near(NamedTuple):
    forecast: Forecast
    biomass_per_cm: Any
    rows_are_survey_error: Any
    low: Any
    high: Any


def changed(
    forecast: Forecast, biomass_per_cm: Any, rows_are_survey_error: Any, by: Changes
) -> Forecast:
    """The forecast with changed inputs. Survey replicates spread about their mean as a CV would."""
    survey, cod, feeding = forecast.survey, forecast.predators, forecast.feeding
    errors = rows_are_survey_error * (survey.biomass - survey.biomass.mean(axis=0, keepdims=True))
    biomass = survey.biomass + by.survey_cv * errors + by.maturation_length * biomass_per_cm
    return forecast._replace(
        survey=Survey(
            biomass * (1 + by.survey_biomass), survey.cv * (1 + by.survey_cv), survey.scale
        ),
        annual_z=forecast.annual_z + by.mortality,
        predators=Predators(cod.certain * (1 + by.cod), cod.uncertain * (1 + by.cod), cod.cv),
        feeding=replace(
            feeding, cmax=feeding.cmax * (1 + by.cmax), chalf=feeding.chalf * (1 + by.chalf)
        ),
        escapement=forecast.escapement * (1 + by.escapement),
    )


def sensitivities(inputs: Inputs, quota: Quota, risk: float, plan: Plan) -> pd.DataFrame:
    """The change in the quota per unit and per 1% of each input. All 0 if no catch is safe."""
    forecast, stock = inputs.forecast, inputs.stock
    slopes, errors = np.zeros((2, len(Changes._fields)))
    if quota.risks[0] <= risk:
        band = _RANK_BAND * min(risk, 1 - risk)
        low, high = np.searchsorted(quota.risks, [risk - band, risk + band], side="right")
        near = _Near(
            forecast, stock.biomass_per_cm, float(stock.replicated), max(low - 1.0, 0), 1.0 * high
        )
        chosen, gradient = summarise(_gradient_if_near, near, plan, Grid(0, 1))
        count = chosen.total
        slopes = gradient.total / count
        errors = np.sqrt(np.maximum(gradient.squares / count - slopes**2, 0) / count)

    table = pd.DataFrame(_levels(inputs), columns=["input", "unit", "value", "relative"])
    relative = table.pop("relative")
    per_unit = (1 / table["value"].where(table["value"] != 0)).where(relative, 1.0)
    per_percent = table["value"].where(~relative, 1.0) / 100
    table["tac_kt_per_unit"] = slopes * per_unit
    table["tac_kt_per_1pc"] = slopes * per_percent
    table["mc_error_kt_per_1pc"] = errors * per_percent.abs()
    return table.dropna(subset="value").reset_index(drop=True)


def quota_with_half_the_cv(inputs: Inputs, risk: float, method: Method, plan: Plan) -> int:
    """From the same draws in full, since a derivative does not reach so far."""
    stock = inputs.stock
    better = changed(
        inputs.forecast, stock.biomass_per_cm, stock.replicated, Changes(survey_cv=-0.5)
    )
    return simulation.RULE.quota(better, risk, method, plan).catch


def _gradient_if_near(near: _Near, stream: Stream) -> tuple[jax.Array, jax.Array]:
    def critical(changes: jax.Array) -> tuple[jax.Array, jax.Array]:
        forecast = changed(*near[:3], Changes(*changes))
        return (simulation.critical_catch(forecast, stream),) * 2

    unchanged = jnp.zeros(len(Changes._fields), stream.dtype)
    gradient, catch = jax.jacfwd(critical, has_aux=True)(unchanged)
    chosen = (catch >= near.low) & (catch < near.high)
    return chosen, jnp.where(chosen, gradient, 0)


def _levels(inputs: Inputs) -> list[tuple[str, str, float, bool]]:
    """Each input's name, unit and mean value, and whether `Changes` takes it as relative."""
    forecast, stock = inputs.forecast, inputs.stock
    cod, feeding = forecast.predators, forecast.feeding
    cv = (stock.by_age["cv"] * stock.by_age["maturing_biomass_kt"]).sum() / (
        stock.biomass or np.nan
    )
    levels = [
        ("kt", stock.biomass, True),
        ("", cv, True),
        ("predation ability", (cod.certain + cod.uncertain.sum(axis=-1)).mean(), True),
        ("kg/month", feeding.cmax.mean(), True),
        ("Mt^2" if feeding.response == 3 else "Mt", feeding.chalf.mean(), True),
        (
            "annual Z",
            forecast.annual_z.mean() if forecast.fishery.duration.all() else np.nan,
            False,
        ),
        ("cm", stock.length or np.nan, False),
        ("kt", forecast.escapement, True),
    ]
    return [(name, *level) for name, level in zip(Changes._fields, levels, strict=True)]
