"""The figures that ``mse escapement`` adds to those of every closed loop."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from capjax.output.plot import COLOURS, fan, new_figure, new_panels, text
from capjax.studies.mse.figures import legend
from capjax.studies.mse.statistics import error_column

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_HOLDS, _FAILS = "#cfe6f5", "#f0b48a"


def history(series: pd.DataFrame, simulated: np.ndarray, kind: str) -> Figure:
    """The replay beside the history, and the simulated histories that the loop lives in."""
    figure, ((biomass, ssb), (drawn, ranked)) = new_panels(
        "The operating model against the history, fished as it was", 2, 2
    )
    years, label = series["survey_year"], "Maturing biomass (kt)"
    for axes, x, column in ((biomass, years, "maturing_kt"), (ssb, years + 1, "ssb_kt")):
        axes.plot(x, series[column], "o", color="black", ms=3.5, label="History", zorder=3)
        axes.plot(x, series[f"replay_{column}"], color=COLOURS[1], label="Replay")
    biomass.set(xlabel="Survey year", ylabel=label)
    ssb.set(xlabel="Year of spawning", ylabel="Reconstructed SSB (kt)")

    count = np.arange(1, len(years) + 1)
    drawn.set_prop_cycle(color=[COLOURS[0], COLOURS[2], COLOURS[4]])
    drawn.plot(count, simulated[:3].T, linewidth=1.1)
    drawn.set(xlabel=f"Year of three {kind} histories", ylabel=label)
    levels = np.quantile(np.sort(simulated, axis=1), _QUANTILES, axis=0)
    fan(ranked, count, levels, f"{kind.capitalize()}: median, 50% and 90%")
    ranked.plot(count, np.sort(series["maturing_kt"]), "o", color="black", ms=3.5)
    ranked.set(xlabel="Years, from poorest to best", ylabel=label)
    for axes in figure.axes:
        axes.set_ylim(0, None)
    figure.legend(
        loc="outside lower center",
        ncols=3,
        handles=[*biomass.lines, ranked.lines[0]],
        frameon=False,
        fontsize=9,
    )
    return figure


def by_escapement(statistics: pd.DataFrame, unfished: str) -> Figure:
    """Four statistics against the escapement, with the other rules as levels."""
    figure, panels = new_panels(
        "What the escapement changes, with 95% Monte Carlo intervals", 2, 2, sharex=True
    )
    advised = statistics.dropna(subset="escapement_kt")
    others = statistics.drop(advised.index)[lambda rows: rows["rule"] != unfished].head(
        len(COLOURS) - 2
    )
    shown = (
        ("mean_catch_kt", 1, "Mean catch (kt)"),
        ("closure_percent", 1, "Years closed (%)"),
        ("added_risk_percent", 1, "Added risk 1 (points)"),
        ("risk_when_open", 100, "Risk in open years (%)"),
    )
    for axes, (column, scale, label) in zip(panels.flat, shown, strict=True):
        axes.errorbar(
            advised["escapement_kt"],
            scale * advised[column],
            1.96 * scale * advised[error_column(column)],
            marker="o",
            markersize=4,
            label="Escapement rule",
        )
        for colour, (_, row) in zip(COLOURS[1:], others.iterrows(), strict=False):
            axes.axhline(scale * row[column], color=colour, ls="--", label=text(row["rule"]))
        axes.update_datalim([(advised["escapement_kt"].iloc[0], 0)])
        axes.autoscale_view()
        axes.set_ylabel(label)
    for axes in panels[1]:
        axes.set_xlabel("Escapement (kt)")
    legend(figure, panels[0, 0])
    return figure


def stress(table: pd.DataFrame) -> Figure:
    """A cell for each rule and stress test, coloured by whether the rule holds in it."""
    figure, axes = new_figure(
        "Stress tests: points added to risk 1, and the risk in open years", "", ""
    )
    rules, cases = table["rule"].unique(), table["stress"].unique()
    figure.set_figheight(1.7 + 0.33 * len(rules))
    holds = table["holds"].to_numpy().reshape(len(cases), len(rules)).T
    colours = ListedColormap([_FAILS, _HOLDS])
    axes.pcolormesh(holds, cmap=colours, vmin=0, vmax=1, edgecolors="white", linewidth=2)
    cells = zip(table["added_risk_percent"], table["risk_when_open"], strict=True)
    for number, (added, when_open) in enumerate(cells):
        column, row = divmod(number, len(rules))
        label = f"{added:+.1f}, {when_open:.1%}"
        axes.text(column + 0.5, row + 0.5, label, ha="center", va="center", size=8.5)
    axes.set_xticks(np.arange(len(cases)) + 0.5, [fill(case, 11) for case in cases])
    axes.set_yticks(np.arange(len(rules)) + 0.5, [text(rule) for rule in rules])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.invert_yaxis()
    axes.grid(False)
    axes.spines[:].set_visible(False)
    handles = [
        Patch(color=_HOLDS, label="Holds: both at most 5"),
        Patch(color=_FAILS, label="Fails"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def forecasts(forecast: pd.DataFrame, series: pd.DataFrame) -> Figure:
    """Each operating model's forecast of the surveys that it was not given."""
    figure, (panels,) = new_panels(
        "Forecasts of the last surveys from the earlier ones", 1, 2, sharey=True
    )
    for axes, (name, rows) in zip(panels, forecast.groupby("model", sort=False), strict=True):
        levels = rows[["q05_kt", "median_kt", "q95_kt"]].to_numpy().T
        fan(axes, rows["survey_year"], levels, "Forecast: median and 90%")
        years, real = series["survey_year"], series["maturing_kt"]
        axes.plot(years, real, "o-", color="black", ms=3.5, lw=0.7, label="Survey")
        axes.set_title(f"{str(name).capitalize()}: score {rows['crps'].mean():.2f}", size=10)
        axes.set_xlabel("Survey year")
    panels[0].set(ylabel="Maturing biomass (kt)", ylim=(0, None))
    legend(figure, panels[0])
    return figure


def recruitment(conditions: pd.DataFrame, bend: float, plateau: float, assumed: bool) -> Figure:
    """The year classes, with the future's median curve."""
    figure, axes = new_figure(
        "Recruitment, and the effect of spawners",
        "Reconstructed SSB (kt)",
        "Number at age 2 (billions)",
    )
    known = conditions.dropna(subset="parent_ssb_kt")
    axes.plot(known["parent_ssb_kt"], known["recruits_billion"], "o", ms=5, label="Year class")
    axes.plot(
        [0, bend, max(bend, known["parent_ssb_kt"].max())],
        [0, plateau, plateau],
        label=f"Median, with {'an assumed' if assumed else 'a fitted'} breakpoint of {bend:.0f} kt",
    )
    axes.set(xlim=(0, None), ylim=(0, None))
    legend(figure, axes)
    return figure
