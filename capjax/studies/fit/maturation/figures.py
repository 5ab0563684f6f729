"""The figures of the maturation fit."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, limit_line, new_figure, new_panels
from capjax.stocks.barents.survey import LOGISTIC_P1, LOGISTIC_P2_CM
from capjax_kernels.maturation import logistic

_MOST_YEARS = 12
_SEX_COLOURS = {"female": COLOURS[1], "male": COLOURS[2]}


def maturation_curve(
    curve: pd.DataFrame,
    band: str,
    residuals: pd.DataFrame,
    determined: bool,
    simulated: bool,
    method: str,
) -> Figure:
    """The fitted curve beside the benchmark's, with any staged fish. `band` labels its limits."""
    title = "The maturation curve" + ("" if determined else ", which the data do not determine")
    figure, axes = new_figure(_marked(title, simulated), "Length in autumn (cm)", "Share maturing")
    curve = curve.set_index("midpoint_cm")
    axes.plot(curve["maturing"], lw=2, label="Fitted")
    if "lower" in curve:
        limits = (curve.index, curve["lower"], curve["upper"])
        axes.fill_between(*limits, alpha=0.2, lw=0, color=COLOURS[0], label=band)
    for sex, colour in _SEX_COLOURS.items():
        if sex in curve:
            axes.plot(curve[sex], color=colour, lw=1, label=sex.capitalize())
            _staged(axes, residuals[residuals["sex"] == sex], colour, f"Staged, {sex}")
    if method == "staged" and "female" not in curve:
        _staged(axes, residuals, COLOURS[1], "Staged")
    usual = logistic(curve.index.to_numpy(), LOGISTIC_P1, LOGISTIC_P2_CM)
    label = f"WKCAPELIN: p1 {LOGISTIC_P1}, p2 {LOGISTIC_P2_CM}"
    axes.plot(curve.index, usual, "--", color=COLOURS[6], lw=1, label=label)
    axes.set_ylim(-0.03, 1.03)
    axes.legend(frameon=False, loc="upper left", fontsize=9)
    return figure


def _staged(axes: Axes, groups: pd.DataFrame, colour: str, label: str) -> None:
    counts = groups.assign(maturing=groups["observed"] * groups["total"])
    counts = counts.groupby("midpoint_cm")[["maturing", "total"]].sum()
    axes.plot(counts["maturing"] / counts["total"], "o", color=colour, ms=4, label=label)


def survivors(pairs: pd.DataFrame) -> Figure:
    """Surveyed and fitted numbers at each age."""
    figure, axes = new_figure(
        "What the next survey finds of each cohort", "Year of that survey", "Fish (billions)"
    )
    for number, (_, rows) in enumerate(pairs.groupby("age")):
        age, colour = rows["age"].iloc[0] + 1, COLOURS[number % len(COLOURS)]
        rows = rows.set_index(rows["survey_year"] + 1)
        rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
        axes.plot(rows["observed"], "o", color=colour, ms=5, label=f"Age {age}, surveyed")
        axes.plot(rows["predicted"], "_-", color=colour, label=f"Age {age}, fitted")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(frameon=False, loc="outside lower center", ncols=4, fontsize=9)
    return figure


def catch_lengths(residuals: pd.DataFrame, simulated: bool) -> Figure:
    """A panel for each of the last years."""
    years = np.unique(residuals["survey_year"])
    title = "Lengths in the survey and the next winter's catch"
    if len(years) > _MOST_YEARS:
        years, title = years[-_MOST_YEARS:], f"{title}, last {_MOST_YEARS} years"
    columns = min(len(years), 4)
    figure, panels = new_panels(
        _marked(title, simulated), ceil(len(years) / columns), columns, sharey=True
    )
    lengths = residuals["midpoint_cm"]
    for axes, year in zip(panels.flat, years, strict=False):
        rows = residuals[residuals["survey_year"] == year].set_index("midpoint_cm")
        axes.plot(rows["survey_share"], color="#85929e", lw=1, label="Survey")
        axes.plot(rows["predicted"], label="Its maturing fish, fitted")
        axes.plot(rows["observed"], "o", color=COLOURS[1], ms=2.5, label="Catch")
        axes.set_title(f"Survey {year}", size=9)
        axes.set_xlim(lengths.min() - 0.5, lengths.max() + 0.5)
    for spare in panels.flat[len(years) :]:
        spare.set_visible(False)
    for axes in panels.flat[max(len(years) - columns, 0) : len(years)]:
        axes.set_xlabel("Length (cm)")
    figure.supylabel("Share of fish", size=10)
    entries = panels[0, 0].get_legend_handles_labels()
    figure.legend(*entries, frameon=False, loc="outside lower center", ncols=3, fontsize=9)
    return figure


def yearly_mortality(years: pd.DataFrame) -> Figure:
    """The estimate of each year."""
    figure, axes = new_figure(
        "Mortality in the year after each survey, with 95% intervals",
        "Survey year",
        "Mortality (per month)",
    )
    axes.vlines(years["survey_year"], years["lower"], years["upper"], color=COLOURS[5])
    axes.plot(years["survey_year"], years["monthly_m"], "o", ms=5)
    limit_line(axes, 0, "")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _marked(title: str, simulated: bool) -> str:
    return f"{title} (simulated data)" if simulated else title
