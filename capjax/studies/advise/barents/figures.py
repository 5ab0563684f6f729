"""The figures of the Barents Sea advice."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, fan, limit_line, new_figure, new_panels
from capjax.stocks.barents.survey import age_columns
from capjax.studies.common.barents.simulation import QUANTILES

_MOST_POINTS = 3_000


def forecast(
    monthly: pd.DataFrame,
    scenarios: pd.DataFrame,
    tac_kt: float,
    remaining_kt: float,
    escapement: float,
) -> Figure:
    """The maturing biomass by month under the advice, and its median with no catch."""
    figure, axes = new_figure(
        f"Maturing capelin until spawning, with {tac_kt:,g} kt caught",
        "Date",
        "Maturing biomass (kt)",
    )
    unfished, advised = (monthly[monthly["scenario"] == name] for name in scenarios["scenario"][:2])
    dates = advised["date"].tolist()
    fan(
        axes, dates, advised[list(QUANTILES)].to_numpy().T, "Median, with 50% and 90% of replicates"
    )
    if remaining_kt:
        axes.plot(
            dates,
            unfished["median_kt"],
            ":",
            color=COLOURS[1],
            label=f"Median with {scenarios['scenario'][0]}",
        )
    limit_line(axes, escapement, f"Escapement, {escapement:g} kt")
    axes.set(xlim=(0, len(dates) - 1), ylim=(0, 1.25 * max(advised["q95_kt"].max(), escapement)))
    axes.legend(frameon=False, loc="upper right")
    return figure


def sensitivity(table: pd.DataFrame) -> Figure:
    """A bar for each input."""
    figure, axes = new_figure("What moves the quota", "Change in the quota per 1% more (kt)", "")
    rows = table.sort_values("tac_kt_per_1pc", key=abs)
    changes = rows["tac_kt_per_1pc"]
    names = rows["input"].str.replace("_", " ").str.replace("cv", "CV")
    bars = axes.barh(names, changes, color=np.where(changes < 0, COLOURS[1], COLOURS[0]))
    axes.bar_label(bars, fmt="%+.1f", padding=3, fontsize=9)
    axes.margins(x=0.12)
    axes.grid(False, axis="y")
    return figure


def survey(length: float | None, table: pd.DataFrame) -> Figure:
    """Numbers and biomass, with the length of maturation."""
    figure, ((numbers, biomass),) = new_panels("The survey by length and age", 1, 2, sharex=True)
    lengths, width = table["midpoint_cm"], 1.8 * (table["midpoint_cm"] - table["length_cm"])
    for axes, factor, label in (
        (numbers, 1, "Number (billions)"),
        (biomass, table["weight_g"].fillna(0), "Biomass (kt)"),
    ):
        below = np.zeros(len(table))
        for column in age_columns(table):
            if table[column].any():
                height = (table[column] * factor).to_numpy()
                axes.bar(lengths, height, width, below, label=f"Age {column[3:].strip('_')}")
                below = below + height
        axes.axvline(length, color="black", ls="--", lw=1, label="Maturation")
        axes.set(xlabel="Length (cm)", ylabel=label, ylim=(0, 1.08 * below.max() or 1))
    numbers.legend(frameon=False, fontsize=8, loc="upper right")
    return figure


def estimates(refits: pd.DataFrame, response: int, fitted: dict[str, float] | None) -> Figure:
    """The bootstrap estimates of cmax and chalf, and the fit."""
    unit = "Mt$^2$" if response == 3 else "Mt"
    figure, axes = new_figure(
        "The cod's feeding parameters that the forecast draws from",
        "cmax (kg per month)",
        f"chalf ({unit})",
    )
    shown = refits.head(_MOST_POINTS)
    axes.plot(
        shown["cmax"], shown["chalf"], ".", ms=4, alpha=0.4, label="Estimate", rasterized=True
    )
    if fitted:
        axes.plot(fitted["cmax"], fitted["chalf"], "D", color=COLOURS[1], mec="white", label="Fit")
        axes.legend(frameon=False)
    return figure
