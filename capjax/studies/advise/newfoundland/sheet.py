"""The Newfoundland advice as a sheet."""

from typing import NamedTuple

from capjax.core.record import Record
from capjax.core.remarks import repeating
from capjax.output.history import history_figure
from capjax.output.result import Table
from capjax.output.sheet import Section, Sheet, title_of
from capjax.stocks.newfoundland.history import read_history
from capjax.studies.advise.newfoundland.settings import NewfoundlandSettings
from capjax.studies.common import sheets


class Advice(NamedTuple):
    """What the sheet tells of the result, under the result's own names."""

    settings: NewfoundlandSettings
    record: Record
    survey_year: int | None
    mature_biomass_kt: float
    tac_kt: float
    vintages: dict[str, int | None]
    bootstrap: dict[str, float]


def sheet_of(advice: Advice) -> Sheet:
    """The sheet. The history is that of the user's surveys, or else of the published catches."""
    settings, year, spread = advice.settings, advice.survey_year, advice.bootstrap
    rule = f"{100 * settings.harvest_rate:g}%"
    if year is not None and sheets.is_given(advice.record, "survey"):
        with repeating():
            past = read_history(sheets.reader_of(advice.record)).biomass.loc[:year]
        title, column = "The biomass of the given spring surveys", "biomass_kt"
        stock = "Biomass (kt)", {"Spring survey, given": past}
        figure = history_figure(title, "Year", stock, None, {})
        history = "The bundled catches end in 1978, and are not shown."
    else:
        catches = sheets.published("newfoundland/catch_3l.csv")
        past = catches.groupby("year")["catch_before_thousands"].sum() / 1000
        title = "The catch in Division 3L (Carscadden and Miller 1979)"
        column = "catch_million"
        figure = history_figure(title, "Year", None, ("Catch (millions)", past), {})
        history = "No series of surveys is bundled for this stock, and the catches end in 1978."
    forecast = (
        f"The {settings.parameters} parameters project {advice.mature_biomass_kt:,.0f} kt mature. "
        f"The bootstrap of the estimated parameters has a median of {spread['median_kt']:,.0f} "
        f"kt, with a 90% prediction interval of {spread['q05_kt']:,.0f} to "
        f"{spread['q95_kt']:,.0f} kt."
    )
    method = (
        "The method is that of Shelton, Carscadden and Hoenig (1992). The spring survey is split "
        "by age and maturity. Each part survives at its own rate, and next year's proportions "
        f"mature and weights turn the survivors into mature biomass. The TAC is {rule} of that. "
        "A bootstrap of the survey, survival, maturity and weights gives the risks, which do not "
        "set the TAC."
    )
    quality = (
        "No past advice or outcome is bundled for this stock. The table shows how far the TAC "
        "depends on the set of parameters."
    )
    points = f"The rule is a harvest rate of {rule}, and has no biomass reference point."
    return Sheet(
        title_of("Newfoundland capelin", year and year + 1, advice.tac_kt),
        history=Section([f"{history} {points}"], ["history"]),
        forecast=Section([forecast], ["projections"], ["bootstrap"]),
        options=Section([], ["ogives"], ["scenarios", "limits"]),
        basis=Section([method, *sheets.vintages_in_words(advice.vintages)]),
        quality=Section([quality], [], ["projections"]),
        tables={"history": Table(title, past.rename_axis("year").reset_index(name=column))},
        figures={"history": figure},
        legends={
            "bootstrap": sheets.QUANTILES,
            "scenarios": "Risk above 10 is the probability that the TAC takes more than 10% of the "
            "true mature biomass, and likewise for other percentages.",
            "limits": "MC error is the Monte Carlo standard error of the TAC.",
        },
    )
