"""The Icelandic advice as a sheet."""

from typing import NamedTuple

import pandas as pd

from capjax.core.record import Record
from capjax.output.history import history_figure
from capjax.output.result import Table
from capjax.output.sheet import Section, Sheet, title_of
from capjax.stocks.iceland.labels import season_name
from capjax.stocks.iceland.survey_table import SURVEYS
from capjax.studies.advise.iceland.settings import IcelandSettings
from capjax.studies.common import sheets

_COLUMNS = ["season", "survey", "kind", "source"]


class Advice(NamedTuple):
    """What the sheet tells of the result, under the result's own names."""

    settings: IcelandSettings
    record: Record
    season: int | None
    stage: str
    tac_kt: float
    vintages: dict[str, int | None]


def sheet_of(advice: Advice, scenarios: pd.DataFrame, statuses: dict[str, str]) -> Sheet:
    """The sheet of the intermediate or final advice."""
    settings, row = advice.settings, scenarios.iloc[1]
    forecast = (
        f"With {advice.tac_kt:,g} kt caught in the season, the median spawning stock on 15 March "
        f"is {row['ssb_median_kt']:,.0f} kt, with a 90% prediction interval of "
        f"{row['ssb_q05_kt']:,.0f} to {row['ssb_q95_kt']:,.0f} kt."
    )
    method = (
        f"The method is that of {sheets.PUBLISHED}, sections 3.4 to 3.7. The surveys are corrected "
        "to 15 January and combined. The stock then migrates through three areas until 15 March, "
        "and is fished and eaten on its way. The final TAC is the largest for which the risk of "
        f"under {settings.blim_kt:g} kt (B_lim) spawning is at most {100 * settings.risk:g}%. The "
        f"intermediate advice is {settings.intermediate_share:.0%} of that."
    )
    marks = ", ".join(f"{name} ({mark})" for name, mark in statuses.items())
    basis = [method, f"The inputs of the predation model are {marks}."]
    return _sheet(
        advice,
        Section([forecast], ["projection"], ["surveys"]),
        Section([], ["risk"], ["scenarios"]),
        Section([*basis, *sheets.vintages_in_words(advice.vintages)]),
    )


def initial_sheet_of(advice: Advice) -> Sheet:
    """The sheet of the initial advice, which has no projection."""
    settings = advice.settings
    method = (
        f"The initial TAC is {settings.initial_slope:g} kt for each billion immature fish beyond "
        f"{settings.initial_trigger:g} billion in the autumn survey, up to "
        f"{settings.initial_cap_kt:g} kt. This rule is assumed."
    )
    return _sheet(
        advice,
        Section(["The initial advice makes no forecast, and so has no risk."]),
        Section([], ["initial_rule"], ["initial"]),
        Section([method]),
    )


def _sheet(
    advice: Advice,
    forecast: Section,
    options: Section,
    basis: Section,
) -> Sheet:
    season, blim = advice.season, advice.settings.blim_kt
    surveys, past = _surveys(advice.record), sheets.published("iceland/printed_advice.csv")
    if season is not None:
        surveys = surveys[surveys["season"] <= season - (advice.stage == "initial")]
        past = past[past["season"] < season]
    series = {
        f"{str(kind).capitalize()} survey, {source}": rows.set_index("season")["biomass_kt"]
        for (kind, source), rows in surveys.groupby(["kind", "source"])
    }
    figure = history_figure(
        "The surveys of the mature stock",
        "Year of the season's autumn",
        ("Mature biomass (kt)", series),
        None,
        {"B_lim": blim},
    )
    history = (
        "B_lim applies to the spawning stock on 15 March, after predation and catch. The legend "
        "gives the source of each survey. No series of catches is bundled for this stock."
    )
    quality = (
        "No past spawning stocks are bundled, so the season's last winter survey stands beside "
        "the past advice in place of an outcome. It is no independent check."
        if len(past)
        else "No advice or outcome of an earlier season is bundled."
    )
    tables = {
        "history": Table("The surveys of each season", surveys),
        "past_advice": Table("Published TACs of earlier seasons", _beside(past)),
    }
    period = season and season_name(season)
    return Sheet(
        title_of("Icelandic capelin", period, advice.tac_kt, f"{advice.stage} advice"),
        history=Section([history if series else "No earlier season is bundled."], ["history"]),
        forecast=forecast,
        options=options,
        basis=basis,
        quality=Section([quality], ["surveys"], ["past_advice"]),
        tables={stem: table for stem, table in tables.items() if len(table.frame)},
        figures={"history": figure} if series else {},
        legends={
            "scenarios": f"Risk is that of under {blim:g} kt spawning. {sheets.SSB_INTERVAL}",
            "trajectory": sheets.QUANTILES,
            "surveys": "SD is the standard deviation of the biomass on 15 January.",
            "past_advice": f"From {sheets.PUBLISHED}: printed TACs, each with the surveys "
            "behind it. Not all were final advice. The bundled feeding is calibrated to those of "
            "2015/16 to 2017/18.",
        },
    )


def _surveys(record: Record) -> pd.DataFrame:
    """Whole surveys. The user's seasons replace the published ones."""
    table = sheets.published("iceland/surveys.csv").assign(source=sheets.PUBLISHED)
    if sheets.is_given(record, "surveys"):
        own = sheets.reader_of(record).read("surveys", SURVEYS, screen=False)
        if "season" in own:
            kind = own["kind"].str.lower().where(lambda kind: kind == "autumn", "winter")
            others = table[~table["season"].isin(own["season"])]
            table = pd.concat([others, own.assign(source="given", kind=kind)])
    whole = table.groupby(_COLUMNS, sort=False)[["biomass_kt"]].sum().reset_index()
    return whole.sort_values("season", kind="stable")


def _beside(past: pd.DataFrame) -> pd.DataFrame:
    surveys = sheets.published("iceland/surveys.csv").query("kind == 'winter'")
    last = surveys.groupby(["season", "survey"], sort=False)["biomass_kt"].sum()
    return past[["season", "surveys", "tac_kt"]].assign(
        season=past["season"].map(season_name),
        last_winter_survey_kt=past["season"].map(last.groupby("season").last()),
    )
