"""Reads the tables, and builds the operating models that the settings call for."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.barents.cod import read_predators
from capjax.stocks.barents.cod_table import COD
from capjax.stocks.barents.feeding import FeedingData, read_feeding
from capjax.stocks.barents.life_cycle import read_history as read_observed
from capjax.stocks.barents.mortality import autumn_mortalities
from capjax.stocks.barents.seasons import with_history
from capjax.studies.common.barents.feeding import estimate_feeding
from capjax.studies.mse.escapement import fitted
from capjax.studies.mse.escapement.conditioning import Conditioned, condition
from capjax.studies.mse.escapement.past_years import read_history
from capjax.studies.mse.escapement.settings import EscapementSettings
from capjax_kernels import escapement, season
from capjax_kernels.engine import Plan
from capjax_kernels.escapement import Adviser
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import Fishery, Forecast, Predators, Survey


class Inputs(NamedTuple):
    """The history, and what the advice in the loop draws from.

    Attributes:
        observed: What the life-cycle model is fitted to. Empty if that is not needed.
    """

    history: pd.DataFrame
    predators: Predators
    annual_z: np.ndarray
    feeding: FeedingData
    observed: pd.DataFrame


class Past(NamedTuple):
    """The operating models by name, with a future like their past, and what they rest on."""

    models: dict[str, Any]
    conditioned: Conditioned
    fit: fitted.Fit | None


def read_inputs(reader: Reader[EscapementSettings]) -> Inputs:
    """Reads and checks every table."""
    reader = with_history(reader)
    history, predators = read_history(reader), _unit_predators(reader)
    annual_z = autumn_mortalities(reader, reader.settings.mortality_years)["annual_z"].to_numpy()
    fits = reader.settings.fits_life_cycle
    observed = read_observed(reader, fitted.INCLUDED) if fits else pd.DataFrame()
    return Inputs(history, predators, annual_z, read_feeding(reader), observed)


def build(reader: Reader[EscapementSettings], inputs: Inputs, plan: Plan, sampling: Plan) -> Past:
    """Fits the feeding that the advice assumes, and conditions the operating models."""
    settings = reader.settings
    history, predators, annual_z, data, observed = inputs
    refits = plan._replace(replicates=settings.bootstrap)
    drawn, origin = estimate_feeding(data, settings, refits, reader.remarks)
    forecast = Forecast(
        Survey(np.zeros((1, 1)), np.array([settings.cv])),
        annual_z,
        predators,
        drawn,
        _fishery(settings),
        escapement=0.0,
    )
    best = origin.get("estimates") or {
        "cmax": np.median(drawn.cmax),
        "chalf": np.median(drawn.chalf),
    }
    feeding = Feeding(best["cmax"], best["chalf"], settings.response)
    conditioned = condition(reader, history, forecast, feeding)

    inner = settings.inner_replicates
    allowed = np.count_nonzero(np.arange(1, inner) / inner <= settings.risk)
    adviser = Adviser(forecast, np.int32(allowed), inner)
    survey_cv = settings.cv if settings.survey_cv is None else settings.survey_cv
    models: dict[str, Any] = {
        "resampled": escapement.Model(conditioned.life, adviser, survey_cv, 1.0)
    }
    if not settings.fits_life_cycle:
        return Past(models, conditioned, None)
    fit = fitted.sample(observed, settings, sampling)
    models["life-cycle"] = fitted.model_of(fit, conditioned.life, adviser, settings)
    return Past(models, conditioned, fit)


def _unit_predators(reader: Reader[EscapementSettings]) -> Predators:
    """One year's cod, scaled to a mean ability of 1, as the pattern of every year's uncertainty."""
    table = reader.read("cod", COD, screen=False)
    cod, *_ = read_predators(reader, int(table["year"].max()) if "year" in table else None)
    mean = (cod.certain + cod.uncertain.sum(axis=-1)).mean()
    if mean == 0:
        raise InputError(f"{reader.source('cod').name} has no immature cod that eat in that year")
    return Predators(cod.certain / mean, cod.uncertain / mean, cod.cv)


def _fishery(settings: EscapementSettings) -> Fishery:
    shares = np.asarray(season.schedule(jnp.array(settings.catch_shares), settings.catch_timing))
    return Fishery(shares / shares.sum(), np.zeros(3), np.zeros_like(shares), np.ones_like(shares))
