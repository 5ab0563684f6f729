"""The figures of the Barents Sea advice."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, fan, limit_line, new_figure, new_panels
from capjax.output.risk import risk_figure
from capjax.stocks.barents.survey import age_columns
from capjax.studies.advise.barents.result import BarentsAdvice
from capjax.studies.common.barents.figures import feeding_curve
from capjax.studies.common.barents.simulation import QUANTILES
from capjax_kernels.feeding import Feeding

_MOST_POINTS = 3_000


def advice_figures(advice: BarentsAdvice) -> dict[str, Figure]:
    """The figures that the advice has the data for."""
    figures = {"forecast": _forecast(advice), "risk": _risk(advice)}
    if advice.sensitivity is not None:
        figures["sensitivity"] = _sensitivity(advice.sensitivity)
    if advice.survey is not None:
        figures["survey"] = _survey(advice, advice.survey)
    if fitted := advice.feeding.get("estimates"):
        feeding = Feeding(fitted["cmax"], fitted["chalf"], advice.settings.response)
        figures["feeding_curve"] = feeding_curve(advice.feeding["residuals"], feeding, advice.pairs)
    if len(advice.pairs) > 1:
        figures["pairs"] = _pairs(advice)
    return figures


def _forecast(advice: BarentsAdvice) -> Figure:
    figure, axes = new_figure(
        f"Maturing capelin until spawning, with {advice.tac_kt:,g} kt caught",
        "Date",
        "Maturing biomass (kt)",
    )
    unfished, advised = (
        advice.monthly[advice.monthly["scenario"] == name]
        for name in advice.scenarios["scenario"][:2]
    )
    dates = advised["date"].tolist()
    fan(
        axes, dates, advised[list(QUANTILES)].to_numpy().T, "Median, with 50% and 90% of replicates"
    )
    if advice.remaining_kt:
        axes.plot(
            dates,
            unfished["median_kt"],
            ":",
            color=COLOURS[1],
            label=f"Median with {advice.scenarios['scenario'][0]}",
        )
    escapement = advice.settings.escapement_kt
    limit_line(axes, escapement, f"Escapement, {escapement:g} kt")
    axes.set(xlim=(0, len(dates) - 1), ylim=(0, 1.25 * max(advised["q95_kt"].max(), escapement)))
    axes.legend(frameon=False, loc="upper right")
    return figure


def _risk(advice: BarentsAdvice) -> Figure:
    settings, advised = advice.settings, advice.scenarios[1:2]
    return risk_figure(
        "Risk against catch", advice.risk_curve, advised, settings.escapement_kt, settings.risk
    )


def _sensitivity(table: pd.DataFrame) -> Figure:
    figure, axes = new_figure("What moves the quota", "Change in the quota per 1% more (kt)", "")
    rows = table.sort_values("tac_kt_per_1pc", key=abs)
    changes = rows["tac_kt_per_1pc"]
    names = rows["input"].str.replace("_", " ").str.replace("cv", "CV")
    bars = axes.barh(names, changes, color=np.where(changes < 0, COLOURS[1], COLOURS[0]))
    axes.bar_label(bars, fmt="%+.1f", padding=3, fontsize=9)
    axes.margins(x=0.12)
    axes.grid(False, axis="y")
    return figure


def _survey(advice: BarentsAdvice, table: pd.DataFrame) -> Figure:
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
        axes.axvline(advice.maturation_length_cm, color="black", ls="--", lw=1, label="Maturation")
        axes.set(xlabel="Length (cm)", ylabel=label, ylim=(0, 1.08 * below.max() or 1))
    numbers.legend(frameon=False, fontsize=8, loc="upper right")
    return figure


def _pairs(advice: BarentsAdvice) -> Figure:
    unit = "Mt$^2$" if advice.settings.response == 3 else "Mt"
    figure, axes = new_figure(
        "The cod's feeding parameters that the forecast draws from",
        "cmax (kg per month)",
        f"chalf ({unit})",
    )
    shown = advice.pairs.head(_MOST_POINTS)
    axes.plot(shown["cmax"], shown["chalf"], ".", ms=4, alpha=0.4, label="Pair", rasterized=True)
    if fitted := advice.feeding.get("estimates"):
        axes.plot(fitted["cmax"], fitted["chalf"], "D", color=COLOURS[1], mec="white", label="Fit")
        axes.legend(frameon=False)
    return figure
