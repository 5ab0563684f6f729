"""Each year's forecast, put together by the code of ``advise barents``.

Every year's arrays have the same shapes, so that one compiled program serves them all.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from capjax import reading
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.reading import Reader
from capjax.stocks.barents.cod import read_predators
from capjax.stocks.barents.cod_table import COD
from capjax.stocks.barents.derived import require_complete
from capjax.stocks.barents.extension import extended
from capjax.stocks.barents.feeding import FeedingData, read_feeding
from capjax.stocks.barents.fishery import plan_fishery
from capjax.stocks.barents.history_settings import HistorySettings
from capjax.stocks.barents.maturing import Stock, read_stock
from capjax.stocks.barents.mortality import autumn_mortalities
from capjax.stocks.barents.seasons import CATCHES, all_seasons, with_history
from capjax.stocks.barents.settings import SEASON_MONTHS, SeasonSettings
from capjax.stocks.barents.survey import age_columns, tell_of_weightless_fish
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import KT_PER_MT, Forecast, Predators, Survey

_SAME_BIOMASS = 0.02


@dataclass(frozen=True)
class History:
    """The forecasts by survey year.

    Attributes:
        seasons: With the year's own catch, mortality and cod.
        advice: With what the rule draws from in their place.
        survey: The table by length and age.
    """

    seasons: dict[int, Forecast]
    advice: dict[int, Forecast]
    survey: pd.DataFrame
    feeding: FeedingData

    def with_feeding(self, feeding: Feeding) -> "History":
        """The same forecasts with these estimates of cmax and chalf."""
        seasons, advice = (
            {year: forecast._replace(feeding=feeding) for year, forecast in forecasts.items()}
            for forecasts in (self.seasons, self.advice)
        )
        return replace(self, seasons=seasons, advice=advice)


def read_history(reader: Reader[HistorySettings]) -> History:
    """Reads and checks every table of the past. Feeding that is still to be fitted is empty."""
    reader = with_history(reader, fitted=not reader.settings.given("cmax", "pairs"))
    settings = reader.settings
    survey, cod = (
        extended(reader, field, schema).drop(columns="source")
        for field, schema in (("survey", reading.SURVEY), ("cod", COD))
    )
    as_read = reader.under(settings.for_advice())
    advice = as_read.under(as_read.settings, survey=_evened(reader, survey), cod=cod)
    stocks = {
        year: read_stock(advice.under(settings.for_advice(year=year)))
        for year in sorted(set(survey["year"]))
    }
    advised = [y for y in stocks if settings.advice and y in (settings.years or stocks)]
    seasons = _seasons(reader, all_seasons(reader), advised)
    years, unknown = seasons.index.tolist(), seasons["monthly_m"].isna()

    if settings.cod_year is None:
        _require_cod(reader, cod, years, advised)
    own_cod = {year: _own_cod(advice, cod, settings.cod_year or year + 1) for year in years}
    drawn_cod = {year: read_predators(advice, year + 1)[0] for year in advised}
    surveys = _surveys(reader, KT_PER_MT * seasons["maturing_biomass_mt"], stocks)
    pool = np.zeros(1)
    if advised or unknown.any():
        pool = autumn_mortalities(as_read, settings.mortality_years)["annual_z"].to_numpy()
    if unknown.any():
        reader.assume(
            f"Survey year {calendar.spans(seasons.index[unknown])} has no monthly_m, so its "
            "mortality is drawn as in the advice."
        )
    if not advised and (idle := settings.given("cohorts", "mortality_years", "svalbard_years")):
        reader.note(f"With no advice, {flag_name(idle[0])} serves only years that lack their own.")
    fishery, limit = plan_fishery(advice.settings), settings.escapement_kt
    feeding = read_feeding(as_read)

    def season(year: int) -> Forecast:
        row = seasons.loc[year]
        annual_z = pool if unknown[year] else np.full_like(pool, 12 * row["monthly_m"])
        taken = dict(zip(SEASON_MONTHS, KT_PER_MT * row[CATCHES], strict=True))
        fished = plan_fishery(settings.for_advice(catch_taken_kt=taken))
        return Forecast(surveys[year], annual_z, own_cod[year], feeding.given, fished, limit)

    return History(
        seasons={year: season(year) for year in years},
        advice={
            year: Forecast(
                stocks[year].survey, pool, drawn_cod[year], feeding.given, fishery, limit
            )
            for year in advised
        },
        survey=survey,
        feeding=feeding,
    )


def _evened(reader: Reader[HistorySettings], survey: pd.DataFrame) -> pd.DataFrame:
    """The survey with as many rows in every year, and without the fish that have no weight."""
    name = reader.source("survey").name
    if "year" not in survey:
        raise InputError(f"{name}: the hindcast needs the column year")
    tell_of_weightless_fish(reader, survey)
    table = calendar.select(survey, "year", name)
    sizes = table.groupby("year").size()
    filling = table.drop_duplicates("year").assign(weight_g=np.nan)
    table = pd.concat([table, filling.iloc[np.repeat(np.arange(len(sizes)), sizes.max() - sizes)]])
    weighed = table["weight_g"].to_numpy() > 0
    return table.assign(**{age: table[age] * weighed for age in age_columns(table)})


def _seasons(
    reader: Reader[HistorySettings], table: pd.DataFrame, advised: list[int]
) -> pd.DataFrame:
    """The seasons to run, by survey year."""
    settings, name = reader.settings, reader.source("consumption").name
    wanted = settings.years
    if wanted is not None:
        # A year that has only a survey table gets only its advice.
        wanted = tuple(set(wanted) - (set(advised) - set(table["survey_year"]))) or wanted
    table = calendar.select(table, "survey_year", name, wanted)
    require_complete(name, table)
    reader.screen("consumption", table["survey_year"])
    return table.set_index("survey_year")


def _require_cod(
    reader: Reader[HistorySettings], cod: pd.DataFrame, seasons: list[int], advised: list[int]
) -> None:
    """A season needs its own winter's cod. For the advice, the last winter's may stand in."""
    name = reader.source("cod").name
    if "year" not in cod:
        raise InputError(f"{name}: the hindcast needs the column year")
    needed = {year + 1 for year in seasons} | {y + 1 for y in advised if y != cod["year"].max()}
    if missing := needed - set(cod["year"]):
        raise InputError(
            f"{name} has no cod for {calendar.spans(missing)}, the winter after a survey; its "
            f"years are {calendar.spans(cod['year'])}. Choose survey years with --years"
        )


def _own_cod(advice: Reader[SeasonSettings], cod: pd.DataFrame, winter: int) -> Predators:
    """The winter's cod, with that winter's Svalbard fractions if the cod table has them."""
    if "svalbard" in cod and cod.loc[cod["year"] == winter, "svalbard"].notna().any():
        advice = advice.under(advice.settings.model_copy(update={"svalbard_years": (winter,)}))
    else:
        advice.note("A winter without Svalbard fractions of its own draws them as in the advice.")
    return read_predators(advice, winter)[0]


def _surveys(
    reader: Reader[HistorySettings], biomass: pd.Series, stocks: dict[int, Stock]
) -> dict[int, Survey]:
    """Each season's biomass, with the CV that independent errors at age give to the total."""
    cvs = {
        year: float(np.linalg.norm(stock.survey.biomass[0] * stock.survey.cv)) / stock.biomass
        for year, stock in stocks.items()
        if stock.biomass > 0
    }
    if not cvs:
        raise InputError(f"{reader.source('survey').name} has no maturing fish in any year")
    usual = float(np.mean(list(cvs.values())))
    if ageless := set(biomass.index) - set(cvs):
        reader.assume(
            f"There is no survey by age for {calendar.spans(ageless)}. The CV of that biomass is "
            f"assumed to be {usual:.3f}, the mean of the other years'."
        )
    surveyed = pd.Series({year: stock.biomass for year, stock in stocks.items()})
    gap = (surveyed.reindex(biomass.index) - biomass).abs()
    if (differs := gap > 1 + _SAME_BIOMASS * biomass).any():
        reader.warn(
            f"The maturing biomass of {calendar.spans(biomass.index[differs])} differs between "
            f"{reader.source('consumption').name}, which gives the SSB, and "
            f"{reader.source('survey').name}, which gives the advice."
        )
    return {
        year: Survey(np.array([[biomass[year]]]), np.array([cvs.get(year, usual)]))
        for year in biomass.index
    }
