"""Each year's forecast, put together by the code of ``advise barents``.

Every year's arrays have the same shapes, so that one compiled program serves them all.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from capjax import reading
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.stocks.barents.cod import COD, read_predators
from capjax.stocks.barents.fishery import plan_fishery
from capjax.stocks.barents.maturing import Stock, read_stock
from capjax.stocks.barents.mortality import autumn_mortalities
from capjax.stocks.barents.seasons import CATCHES, SEASONS
from capjax.stocks.barents.survey import age_columns, tell_of_weightless_fish
from capjax.studies.advise.barents.settings import SEASON_MONTHS, BarentsSettings
from capjax.studies.common.barents.feeding import feeding_pairs
from capjax.studies.hindcast.settings import HindcastSettings
from capjax.studies.run import Run
from capjax_kernels.engine import Plan
from capjax_kernels.forecast import KT_PER_MT, Forecast, Predators, Survey

_SAME_BIOMASS = 0.02


@dataclass(frozen=True)
class History:
    """The forecasts by survey year.

    Attributes:
        seasons: With the year's own catch, mortality and cod.
        advice: With what the rule draws from in their place.
        survey: The table by length and age.
        feeding: Where the pairs of cmax and chalf came from.
    """

    seasons: dict[int, Forecast]
    advice: dict[int, Forecast]
    survey: pd.DataFrame
    feeding: dict[str, Any]


class _AdviceRun(Run[BarentsSettings]):
    """The hindcast's run under the settings of one year's advice. Each table is read once."""

    def __init__(
        self, whole: Run[HindcastSettings], tables: dict[str, pd.DataFrame], **changes: Any
    ) -> None:
        super().__init__(whole.command, whole.settings.for_advice(**changes))
        self._whole, self._tables = whole, tables
        self.remarks, self._doubts = whole.remarks, whole._doubts

    def source(self, field: str) -> reading.Source:
        return self._whole.source(field)

    def read(self, field: str, schema: reading.Schema, screen: bool = True) -> pd.DataFrame:
        if field not in self._tables:
            self._tables[field] = self._whole.read(field, schema, screen)
        return self._tables[field]

    def plan(self, replicates: int, label: str) -> Plan:
        return self._whole.plan(replicates, label)

    def under(self, **changes: Any) -> "_AdviceRun":
        """The same run for another year."""
        return _AdviceRun(self._whole, self._tables, **changes)


def read_history(run: Run[HindcastSettings]) -> History:
    """Reads and checks every table before the one slow step, the consumption fit."""
    settings, survey = run.settings, run.read("survey", reading.SURVEY, screen=False)
    advice = _AdviceRun(run, {"survey": _evened(run, survey)})
    stocks = {year: read_stock(advice.under(year=year)) for year in sorted(set(survey["year"]))}
    advised = [y for y in stocks if settings.advice and y in (settings.years or stocks)]
    seasons = _seasons(run, advice.read("consumption", SEASONS, screen=False), advised)
    years, unknown = seasons.index.tolist(), seasons["monthly_m"].isna()

    cod = advice.read("cod", COD, screen=False)
    if settings.cod_year is None:
        _require_cod(run, cod, years, advised)
    own_cod = {year: _own_cod(advice, cod, settings.cod_year or year + 1) for year in years}
    drawn_cod = {year: read_predators(advice, year + 1)[0] for year in advised}
    surveys = _surveys(run, KT_PER_MT * seasons["maturing_biomass_mt"], stocks)
    pool = np.zeros(1)
    if advised or unknown.any():
        pool = autumn_mortalities(advice, settings.mortality_years)["annual_z"].to_numpy()
    if unknown.any():
        run.assume(
            f"Survey year {calendar.spans(seasons.index[unknown])} has no monthly_m, so its "
            "mortality is drawn as in the advice."
        )
    if not advised and (idle := settings.given("cohorts", "mortality_years", "svalbard_years")):
        run.note(f"With no advice, {flag_name(idle[0])} serves only years that lack their own.")
    fishery, limit = plan_fishery(advice.settings), settings.escapement_kt
    feeding, origin = feeding_pairs(advice)

    def season(year: int) -> Forecast:
        row = seasons.loc[year]
        annual_z = pool if unknown[year] else np.full_like(pool, 12 * row["monthly_m"])
        taken = dict(zip(SEASON_MONTHS, KT_PER_MT * row[CATCHES], strict=True))
        fished = plan_fishery(settings.for_advice(catch_taken_kt=taken))
        return Forecast(surveys[year], annual_z, own_cod[year], feeding, fished, limit)

    return History(
        seasons={year: season(year) for year in years},
        advice={
            year: Forecast(stocks[year].survey, pool, drawn_cod[year], feeding, fishery, limit)
            for year in advised
        },
        survey=survey,
        feeding={k: v for k, v in origin.items() if k != "residuals"}
        | {"response": settings.response},
    )


def _evened(run: Run[HindcastSettings], survey: pd.DataFrame) -> pd.DataFrame:
    """The survey with as many rows in every year, and without the fish that have no weight."""
    name = run.source("survey").name
    if "year" not in survey:
        raise InputError(f"{name}: the hindcast needs the column year")
    tell_of_weightless_fish(run, survey)
    table = calendar.select(survey, "year", name)
    sizes = table.groupby("year").size()
    filling = table.drop_duplicates("year").assign(weight_g=np.nan)
    table = pd.concat([table, filling.iloc[np.repeat(np.arange(len(sizes)), sizes.max() - sizes)]])
    weighed = table["weight_g"].to_numpy() > 0
    return table.assign(**{age: table[age] * weighed for age in age_columns(table)})


def _seasons(run: Run[HindcastSettings], table: pd.DataFrame, advised: list[int]) -> pd.DataFrame:
    """The seasons to run, by survey year."""
    settings, name = run.settings, run.source("consumption").name
    wanted = settings.years
    if wanted is not None:
        # A year that has only a survey table gets only its advice.
        wanted = tuple(set(wanted) - (set(advised) - set(table["survey_year"]))) or wanted
    table = calendar.select(table, "survey_year", name, wanted)
    run.screen("consumption", table["survey_year"])
    spawning = table["survey_year"] + 1
    calendar.require(settings.blim_years or (), spawning, "--blim-years", "the series of SSB")
    return table.set_index("survey_year")


def _require_cod(
    run: Run[HindcastSettings], cod: pd.DataFrame, seasons: list[int], advised: list[int]
) -> None:
    """A season needs its own winter's cod. For the advice, the last winter's may stand in."""
    name = run.source("cod").name
    if "year" not in cod:
        raise InputError(f"{name}: the hindcast needs the column year")
    needed = {year + 1 for year in seasons} | {y + 1 for y in advised if y != cod["year"].max()}
    if missing := needed - set(cod["year"]):
        raise InputError(
            f"{name} has no cod for {calendar.spans(missing)}, the winter after a survey; its "
            f"years are {calendar.spans(cod['year'])}. Choose survey years with --years"
        )


def _own_cod(advice: _AdviceRun, cod: pd.DataFrame, winter: int) -> Predators:
    """The winter's cod, with that winter's Svalbard fractions if the cod table has them."""
    if "svalbard" in cod and cod.loc[cod["year"] == winter, "svalbard"].notna().any():
        advice = advice.under(svalbard_years=(winter,))
    else:
        advice.note("A winter without Svalbard fractions of its own draws them as in the advice.")
    return read_predators(advice, winter)[0]


def _surveys(
    run: Run[HindcastSettings], biomass: pd.Series, stocks: dict[int, Stock]
) -> dict[int, Survey]:
    """Each season's biomass, with the CV that independent errors at age give to the total."""
    cvs = {
        year: float(np.linalg.norm(stock.survey.biomass[0] * stock.survey.cv)) / stock.biomass
        for year, stock in stocks.items()
        if stock.biomass > 0
    }
    if not cvs:
        raise InputError(f"{run.source('survey').name} has no maturing fish in any year")
    usual = float(np.mean(list(cvs.values())))
    if ageless := set(biomass.index) - set(cvs):
        run.assume(
            f"There is no survey by age for {calendar.spans(ageless)}. The CV of that biomass is "
            f"assumed to be {usual:.3f}, the mean of the other years'."
        )
    surveyed = pd.Series({year: stock.biomass for year, stock in stocks.items()})
    gap = (surveyed.reindex(biomass.index) - biomass).abs()
    if (differs := gap > 1 + _SAME_BIOMASS * biomass).any():
        run.warn(
            f"The maturing biomass of {calendar.spans(biomass.index[differs])} differs between "
            f"{run.source('consumption').name}, which gives the SSB, and "
            f"{run.source('survey').name}, which gives the advice."
        )
    return {
        year: Survey(np.array([[biomass[year]]]), np.array([cvs.get(year, usual)]))
        for year in biomass.index
    }
