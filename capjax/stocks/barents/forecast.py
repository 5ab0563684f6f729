"""From the settings and their tables to the arrays that the forecast runs on."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.stocks.barents.cod import read_predators
from capjax.stocks.barents.fishery import plan_fishery
from capjax.stocks.barents.maturing import Stock, read_stock
from capjax.stocks.barents.mortality import autumn_mortalities
from capjax.stocks.barents.quantities import MEAN_Z
from capjax.studies.advise.barents.settings import BarentsSettings
from capjax.studies.common.barents.feeding import feeding_pairs
from capjax.studies.run import Run
from capjax_kernels.forecast import Forecast


class Inputs(NamedTuple):
    """The forecast, and what the result tells of where it came from."""

    forecast: Forecast
    stock: Stock
    cod_year: int | None
    cod_ability: pd.Series
    feeding: dict[str, Any]


def read_inputs(run: Run[BarentsSettings]) -> Inputs:
    """Reads and checks every table before the one slow step, the consumption fit."""
    settings = run.settings
    stock = read_stock(run)
    predators, cod_year, ability = read_predators(run, _winter_year(settings, stock))
    annual_z, fishery = _annual_z(run), plan_fishery(settings)
    feeding, origin = feeding_pairs(run)
    forecast = Forecast(stock.survey, annual_z, predators, feeding, fishery, settings.escapement_kt)
    return Inputs(forecast, stock, cod_year, ability, origin | {"response": settings.response})


def _winter_year(settings: BarentsSettings, stock: Stock) -> int | None:
    if settings.survey_date is not None:
        return settings.survey_date.year
    return None if stock.year is None else stock.year + 1


def _annual_z(run: Run[BarentsSettings]) -> np.ndarray:
    settings = run.settings
    if settings.survey_date is not None:
        return np.zeros(1)
    if settings.annual_z is not None:
        usual = replace(MEAN_Z, advice="It is per year, not per month.")
        if usual.unusual(mean := float(np.mean(settings.annual_z))):
            run.doubt("annual-z", f"--annual-z averages {mean:.3g}, but {usual.fault(mean)}")
        return np.array(settings.annual_z)
    return autumn_mortalities(run, settings.mortality_years)["annual_z"].to_numpy()
