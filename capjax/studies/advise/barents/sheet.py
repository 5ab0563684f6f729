"""The Barents Sea advice as a sheet."""

from typing import NamedTuple

import pandas as pd

from capjax.core.record import Record
from capjax.output.history import history_figure
from capjax.output.result import Table
from capjax.output.sheet import Section, Sheet, title_of
from capjax.stocks.barents.seasons import CATCHES, SEASONS
from capjax.studies.advise.barents.settings import BarentsSettings
from capjax.studies.common import sheets
from capjax.studies.common.quotas import error_in_words
from capjax_kernels.forecast import KT_PER_MT


class Advice(NamedTuple):
    """What the sheet tells of the result, under the result's own names."""

    settings: BarentsSettings
    record: Record
    advice_year: int | None
    maturing_biomass_kt: float
    tac_kt: float
    tac_standard_error_kt: float
    vintages: dict[str, int | None]
    scenarios: pd.DataFrame
    seasons: pd.DataFrame | None


def sheet_of(advice: Advice) -> Sheet:
    """The sheet, with the seasons before the one that is advised on."""
    settings, year = advice.settings, advice.advice_year
    past = _seasons(advice).loc[: year and year - 1]
    outcome = _outcome(past)
    tables = {
        "history": Table("The autumn survey and the catch of each season", past.reset_index()),
        "outcome": Table("Past catches beside the spawning survey in March", outcome),
    }
    series = {
        f"Autumn survey, {source}": rows["maturing_biomass_kt"]
        for source, rows in past.groupby("source")
    }
    if year:
        series["This run's survey"] = pd.Series({year: advice.maturing_biomass_kt})
    figure = history_figure(
        "Maturing biomass in the autumn before, and the season's catch",
        "Year of spawning",
        ("Maturing biomass (kt)", series),
        ("Catch (kt)", past["catch_kt"]),
        {"Escapement": settings.escapement_kt, "B_lim": settings.blim_kt},
    )
    history = (
        "The reference points apply to the spawning stock on 1 April, which is what the autumn's "
        "maturing biomass leaves after mortality, cod and catch. Past seasons are from "
        f"{sheets.PUBLISHED}, the benchmark workshop on capelin"
        + (", and from the given --consumption." if "given" in set(past["source"]) else ".")
    )
    quality = (
        "No series of past advice is bundled for this stock. "
        + (
            "The catch that was taken stands in its place, beside the outcome."
            if len(outcome)
            else "Nor is the outcome of any earlier season."
        )
        + " The Monte Carlo error of this advice is "
        f"{error_in_words(advice.tac_standard_error_kt)}; it measures the computation alone."
    )
    return Sheet(
        title_of("Barents Sea capelin", year, advice.tac_kt),
        history=Section([history], ["history"]),
        forecast=Section([_forecast(advice)], ["forecast"], ["monthly_advice"]),
        options=Section([], ["risk"], ["scenarios"]),
        basis=Section([_method(advice), *sheets.vintages_in_words(advice.vintages)]),
        quality=Section(
            [quality],
            ["sensitivity"],
            ["outcome", "advice_by_cv", "advice_by_error", "sensitivity", "influence"],
        ),
        tables={stem: table for stem, table in tables.items() if len(table.frame)},
        figures={"history": figure},
        legends={
            "scenarios": f"Risk is the chance that under {settings.escapement_kt:g} kt spawns. "
            + sheets.SSB_INTERVAL,
            "monthly_advice": sheets.QUANTILES,
            "monthly": sheets.QUANTILES,
            "outcome": f"The survey and its 90% sampling interval are from {sheets.PUBLISHED}, "
            "working document BS4. The forecast does not use them.",
            "advice_by_cv": "Errors at age are independent, so the total has a smaller CV than "
            "its ages.",
            "sensitivity": "The change in the TAC for one unit more, and for 1% more, of each "
            "input. MC error is the Monte Carlo standard error of the latter.",
            "influence": "Rows are those of the input files. Share is the cell's part of the "
            "maturing biomass or of the cod's predation ability.",
        },
    )


def _outcome(past: pd.DataFrame) -> pd.DataFrame:
    """The seasons that ended with a published spawning survey."""
    surveys = sheets.published("barents/spawning_survey.csv").set_index("year")
    surveys = surveys[["biomass_kt", "q05_kt", "q95_kt"]].round()
    both = past[["maturing_biomass_kt", "catch_kt"]].join(surveys, how="inner")
    return both.rename(columns={"biomass_kt": "spawning_survey_kt"}).reset_index(names="year")


def _seasons(advice: Advice) -> pd.DataFrame:
    """By year of spawning. The user's seasons replace the published ones of the same years."""
    table = sheets.published("barents/consumption.csv").assign(source=sheets.PUBLISHED)
    if sheets.is_given(advice.record, "consumption"):
        own = sheets.reader_of(advice.record).read("consumption", SEASONS, screen=False)
        if (fitted := advice.seasons) is not None:
            # These have the cells that were left empty, and computed.
            own = pd.concat([own, fitted[fitted["survey_year"].isin(own["survey_year"])]])
        table = pd.concat([table, own.assign(source="given")])
    table = table.groupby(table["survey_year"].to_numpy(int) + 1).last()
    columns = {
        "maturing_biomass_kt": KT_PER_MT * table["maturing_biomass_mt"],
        "catch_kt": KT_PER_MT * table[CATCHES].sum(axis=1),
        "source": table["source"],
    }
    return pd.DataFrame(columns).round(1).rename_axis("spawning_year")


def _forecast(advice: Advice) -> str:
    row = advice.scenarios.iloc[1]
    return (
        f"With {advice.tac_kt:,g} kt caught, the median spawning stock on 1 April is "
        f"{row['ssb_median_kt']:,.0f} kt, with a 90% prediction interval of "
        f"{row['ssb_q05_kt']:,.0f} to {row['ssb_q95_kt']:,.0f} kt. The cod eat a median of "
        f"{row['predation_median_kt']:,.0f} kt."
    )


def _method(advice: Advice) -> str:
    settings = advice.settings
    start = (
        f"The spawning survey of {settings.survey_date} is projected to 1 April."
        if settings.survey_date
        else "The maturing stock is projected from 1 October to 1 April. Until January it dies at "
        "a rate drawn from " + ("those given." if settings.annual_z else "those of past years.")
    )
    shares = [f"{share / sum(settings.catch_shares):.0%}" for share in settings.catch_shares]
    method = f"The method is that of {sheets.PUBLISHED}, section 2.1.8. {start}"
    errors = (
        "The errors of the survey, the mortality, the cod and their feeding are taken as "
        "independent."
    )
    if settings.assessment == "life-cycle":
        method = (
            f"The method is capjax's own, and not that of {sheets.PUBLISHED}. The maturing stock "
            "is projected from 1 October to 1 April. Until January it dies at a rate that is "
            "forecast from the earlier years."
        )
        errors = (
            "The survey's error, the mortality and the feeding are drawn together from the "
            "posterior of the life-cycle model, whose priors are assumed."
        )
    return (
        f"{method} In winter immature cod "
        f"eat it, by a type {'I' * settings.response} response, and the catch is shared "
        f"{shares[0]}, {shares[1]} and {shares[2]} among January, February and March. {errors} The "
        "advice is the largest whole kilotonne for which the risk of under "
        f"{settings.escapement_kt:g} kt spawning is at most {100 * settings.risk:g}%. B_lim is "
        f"{settings.blim_kt:g} kt and sets no quota."
    )
