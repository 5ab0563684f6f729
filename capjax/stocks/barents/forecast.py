"""From the settings and their tables to the arrays that the forecast runs on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.reading import Reader
from capjax.stocks.barents.cod import read_predators
from capjax.stocks.barents.feeding import FeedingData, read_feeding
from capjax.stocks.barents.fishery import plan_fishery
from capjax.stocks.barents.maturing import Stock, read_stock
from capjax.stocks.barents.mortality import autumn_mortalities
from capjax.stocks.barents.quantities import MEAN_Z
from capjax.stocks.barents.settings import SeasonSettings
from capjax_kernels.forecast import Forecast


class Inputs(NamedTuple):
    """The forecast, and what it was made from. Feeding that is still to be fitted is empty."""

    forecast: Forecast
    stock: Stock
    cod_year: int | None
    cod_ability: pd.Series
    feeding: FeedingData


def read_inputs(reader: Reader[SeasonSettings]) -> Inputs:
    """Reads and checks every table of the season."""
    settings = reader.settings
    stock = read_stock(reader)
    predators, cod_year, ability = read_predators(reader, _winter_year(settings, stock))
    annual_z, fishery = _annual_z(reader), plan_fishery(settings)
    feeding = read_feeding(reader)
    forecast = Forecast(
        stock.survey, annual_z, predators, feeding.given, fishery, settings.escapement_kt
    )
    return Inputs(forecast, stock, cod_year, ability, feeding)


def _winter_year(settings: SeasonSettings, stock: Stock) -> int | None:
    if settings.survey_date is not None:
        return settings.survey_date.year
    return None if stock.year is None else stock.year + 1


def _annual_z(reader: Reader[SeasonSettings]) -> np.ndarray:
    settings = reader.settings
    if settings.survey_date is not None:
        return np.zeros(1)
    if settings.annual_z is not None:
        usual = replace(MEAN_Z, advice="It is per year, not per month.")
        if usual.unusual(mean := float(np.mean(settings.annual_z))):
            reader.doubt("annual-z", f"--annual-z averages {mean:.3g}, but {usual.fault(mean)}")
        return np.array(settings.annual_z)
    return autumn_mortalities(reader, settings.mortality_years)["annual_z"].to_numpy()
