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
from capjax.stocks.barents.seasons import with_history
from capjax.stocks.barents.settings import SeasonSettings
from capjax_kernels.forecast import Forecast

_NEEDED = {
    "cod": ("the cod are those of", 0),
    "svalbard": ("the Svalbard fractions end in", 1),
    "mortality": ("the mortalities end in survey year", 2),
    "consumption": ("the seasons of the consumption fit end in survey year", 2),
}
"""How many years before the advice year each input can reach, when the autumn survey is in."""


class Inputs(NamedTuple):
    """The forecast, and what it was made from. Feeding that is still to be fitted is empty."""

    forecast: Forecast
    stock: Stock
    cod_year: int | None
    cod_ability: pd.Series
    feeding: FeedingData
    advice_year: int | None
    vintages: dict[str, int | None]


def read_inputs(reader: Reader[SeasonSettings]) -> Inputs:
    """Reads and checks every table of the season."""
    reader = with_history(reader)
    settings, stock = reader.settings, read_stock(reader)
    winter = _winter_year(settings, stock)
    cod = read_predators(reader, winter)
    (annual_z, mortality_year), fishery = _annual_z(reader), plan_fishery(settings)
    feeding = read_feeding(reader)
    vintages = {
        "survey": stock.year if settings.survey_date is None else winter,
        "cod": cod.year,
        "svalbard": cod.svalbard_year,
        "mortality": mortality_year,
        "consumption": None
        if feeding.seasons is None
        else int(feeding.seasons["survey_year"].max()),
    }
    if winter is not None:
        _warn_of_old(reader, winter, vintages)
    forecast = Forecast(
        stock.survey, annual_z, cod.predators, feeding.given, fishery, settings.escapement_kt
    )
    return Inputs(forecast, stock, cod.year, cod.by_row, feeding, winter, vintages)


def _warn_of_old(
    reader: Reader[SeasonSettings], winter: int, vintages: dict[str, int | None]
) -> None:
    """One warning for all that is old. Cod that stand in for the next winter's have their own."""
    old = [
        f"{words} {last}, not {winter - lag}"
        for name, (words, lag) in _NEEDED.items()
        if (last := vintages[name]) is not None
        and last < winter - lag
        and (name != "cod" or reader.settings.cod_year is not None)
    ]
    if old:
        reader.warn(f"Some inputs are older than the advice for {winter} needs: {'; '.join(old)}.")


def _winter_year(settings: SeasonSettings, stock: Stock) -> int | None:
    if settings.survey_date is not None:
        return settings.survey_date.year
    return None if stock.year is None else stock.year + 1


def _annual_z(reader: Reader[SeasonSettings]) -> tuple[np.ndarray, int | None]:
    """The mortalities to draw from, and the last survey year among them."""
    settings = reader.settings
    if settings.survey_date is not None:
        return np.zeros(1), None
    if settings.annual_z is not None:
        usual = replace(MEAN_Z, advice="It is per year, not per month.")
        if usual.unusual(mean := float(np.mean(settings.annual_z))):
            reader.doubt("annual-z", f"--annual-z averages {mean:.3g}, but {usual.fault(mean)}")
        return np.array(settings.annual_z), None
    table = autumn_mortalities(reader, settings.mortality_years)
    return table["annual_z"].to_numpy(), int(table["survey_year"].max())
