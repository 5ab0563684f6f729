"""The figures of a survey's estimate and its bootstrap."""

import numpy as np
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, new_figure, text
from capjax.stocks.barents.survey import age_columns
from capjax.studies.survey.result import SurveyResult


def estimate_figures(result: SurveyResult, part: str = "Acoustic") -> dict[str, Figure]:
    """The figures that every estimate has."""
    return {
        "length_and_age": _length_and_age(result, part),
        "maturing_biomass": _maturing(result, part),
        "cv_by_age": _cv_by_age(result, part),
    }


def _length_and_age(result: SurveyResult, part: str) -> Figure:
    title = result.title(f"{part} estimate by length and age")
    figure, axes = new_figure(text(title), "Length (cm)", "Number (billions)")
    table, spread = result.survey, result.estimate.at_length
    edges = table["length_cm"].to_numpy()
    width = edges[1] - edges[0] if len(edges) > 1 else 0.5
    middles, below = edges + width / 2, np.zeros(len(table))
    for column in age_columns(table):
        if table[column].any():
            axes.bar(
                middles, table[column], 0.9 * width, below, label=f"Age {column[3:].strip('_')}"
            )
            below = below + table[column].to_numpy()
    axes.vlines(middles, spread["q05"], spread["q95"], "black", linewidth=1, label="90% interval")
    axes.legend(frameon=False)
    return figure


def _maturing(result: SurveyResult, part: str) -> Figure:
    title = result.title(f"{part} estimate: bootstrap of the maturing biomass")
    figure, axes = new_figure(text(title), "Maturing biomass (kt)", "Replicates")
    total = result.estimate.total("maturing_biomass_kt")
    drawn = result.replicates.groupby("replicate")["maturing_biomass_kt"].sum().round(6)
    axes.axvspan(
        total["q05"], total["q95"], color=COLOURS[0], alpha=0.12, lw=0, label="90% interval"
    )
    axes.hist(drawn, bins=60, color=COLOURS[0])
    label = f"Estimate, {total['estimate']:,.1f} kt"
    axes.axvline(total["estimate"], color=COLOURS[1], linewidth=2, label=label)
    axes.legend(frameon=False)
    return figure


def _cv_by_age(result: SurveyResult, part: str) -> Figure:
    title = result.title(f"{part} estimate: CV of the numbers at age")
    figure, axes = new_figure(text(title), "Age (years)", "CV")
    table = result.estimate.by_age.query("quantity == 'number_billion'")
    places = np.arange(len(table))
    axes.bar(places, table["cv"], 0.6, tick_label=table["age"].tolist(), label="Bootstrap")
    if "jolly_hampton_cv" in table:
        label = "Jolly-Hampton: the echoes alone"
        axes.plot(
            places, table["jolly_hampton_cv"], "D", color=COLOURS[1], mec="white", label=label
        )
    axes.margins(y=0.2)
    axes.legend(frameon=False, loc="upper left", ncols=2)
    return figure
