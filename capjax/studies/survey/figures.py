"""The figures of a survey's estimate and its bootstrap."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, new_figure, text
from capjax.stocks.barents.survey import age_columns


def length_and_age(survey: pd.DataFrame, at_length: pd.DataFrame, title: str) -> Figure:
    """Numbers by length, stacked by age, with their intervals."""
    figure, axes = new_figure(text(title), "Length (cm)", "Number (billions)")
    edges = survey["length_cm"].to_numpy()
    width = edges[1] - edges[0] if len(edges) > 1 else 0.5
    middles, below = edges + width / 2, np.zeros(len(survey))
    for column in age_columns(survey):
        if survey[column].any():
            axes.bar(
                middles, survey[column], 0.9 * width, below, label=f"Age {column[3:].strip('_')}"
            )
            below = below + survey[column].to_numpy()
    axes.vlines(
        middles, at_length["q05"], at_length["q95"], "black", linewidth=1, label="90% interval"
    )
    axes.legend(frameon=False, ncols=1 + len(axes.containers) // 10)
    return figure


def biomass(replicates: pd.DataFrame, total: pd.Series, title: str) -> Figure:
    """The histogram of the replicates of the quantity that `total` sums up."""
    label = total["quantity"].removesuffix("_kt").replace("_", " ").capitalize()
    figure, axes = new_figure(text(title), f"{label} (kt)", "Replicates")
    drawn = replicates.groupby("replicate")[total["quantity"]].sum().round(6)
    axes.axvspan(
        total["q05"], total["q95"], color=COLOURS[0], alpha=0.12, lw=0, label="90% interval"
    )
    axes.hist(drawn, bins=60, color=COLOURS[0])
    label = f"Estimate, {total['estimate']:,.1f} kt"
    axes.axvline(total["estimate"], color=COLOURS[1], linewidth=2, label=label)
    axes.legend(frameon=False)
    return figure


def cv_by_age(by_age: pd.DataFrame, title: str) -> Figure:
    """The bootstrap's CVs, beside Jolly and Hampton's."""
    figure, axes = new_figure(text(title), "Age (years)", "CV")
    table = by_age.query("quantity == 'number_billion'")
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
