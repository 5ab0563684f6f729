"""The figures of ``mse iceland``."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from capjax.output.plot import COLOURS, limit_line, new_figure, new_panels
from capjax.studies.mse.figures import legend
from capjax.studies.mse.iceland.conclusions import Z95
from capjax.studies.mse.iceland.conditioning import log_variance
from capjax.studies.mse.iceland.rules import REFERENCE, UNFISHED
from capjax.studies.mse.statistics import error_column

_MARKERS = "osD^vP<>X"
_GREY = "#85929e"
_LABELS = {
    "mean_catch_kt": "Mean catch (kt)",
    "risk_open": "Risk in fished seasons (%)",
    "intermediate_tac_kt": "Mean intermediate TAC (kt)",
    "cut_percent": "Intermediate TACs cut (%)",
}


def rules(statistics: pd.DataFrame, risk: float, cut_limit: float, mark: str) -> Figure:
    """Catch, risk and cuts of every rule, under each model. The limits are in percent."""
    figure, (panels,) = new_panels(f"Catch, risk and cuts of each rule ({mark})", 1, 3, sharey=True)
    fished = statistics[statistics["rule"] != UNFISHED]
    questions = fished.drop_duplicates("rule").set_index("rule")["question"]
    figure.set_figheight(1.9 + 0.24 * len(questions))
    # A factor keeps its colour and shape, and is hollow where the advice does not notice it.
    styles = fished.groupby(["predation_factor", "disagreement"], sort=False).ngroup()
    limits = {"mean_catch_kt": None, "risk_open": risk, "cut_percent": cut_limit}
    for axes, (column, limit) in zip(panels, limits.items(), strict=True):
        for model, rows in fished.groupby("model", sort=False):
            true, advised = rows[["predation_factor", "advice_factor"]].iloc[0]
            style = styles[rows.index[0]]
            axes.plot(
                _shown(rows, column),
                range(len(rows)),
                _MARKERS[style],
                color=COLOURS[style],
                fillstyle="full" if true == advised else "none",
                markersize=5,
                clip_on=False,
                zorder=3 if style else 4,
                label=model,
            )
        if limit is not None:
            axes.axvline(limit, color="black", linestyle=(0, (5, 3)), linewidth=1, label="Limit")
        for edge in np.flatnonzero(questions.to_numpy()[1:] != questions.to_numpy()[:-1]):
            axes.axhline(edge + 0.5, color=_GREY, linewidth=0.6)
        axes.set_xlabel(_LABELS[column], size=9)
        axes.set_xlim(0, None)
    panels[0].set_yticks(range(len(questions)), questions.index)
    panels[0].set_ylim(len(questions) - 0.5, -0.5)
    legend(figure, panels[1])
    return figure


def trade_off(statistics: pd.DataFrame, risk: float, cut_limit: float, mark: str) -> Figure:
    """Risk against catch for the ways to combine surveys, and cuts against the intermediate TAC."""
    title = f"What each option costs, with 95% intervals ({mark})"
    figure, (panels,) = new_panels(title, 1, 2)
    figure.set_figheight(5.6)
    halves = (
        (("weight", "cv"), "mean_catch_kt", "risk_open", risk),
        (("share", "cut"), "intermediate_tac_kt", "cut_percent", cut_limit),
    )
    for axes, (questions, x, y, limit) in zip(panels, halves, strict=True):
        for question, colour in zip(("all", *questions), ("black", *COLOURS), strict=False):
            own = statistics[statistics["question"] == question]
            for number, (name, row) in enumerate(own.groupby("rule", sort=False)):
                axes.errorbar(
                    *(_shown(row, column) for column in (x, y)),
                    *(Z95 * _shown(row, error_column(column)) for column in (y, x)),
                    "*" if name == REFERENCE else _MARKERS[number % len(_MARKERS)],
                    color=colour,
                    markersize=10 if name == REFERENCE else 5,
                    elinewidth=1,
                    clip_on=False,
                    label=name,
                )
        limit_line(axes, limit, "_limit")
        axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y], ylim=(0, None))
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False, fontsize=8
        )
    return figure


def sequence(worms: pd.DataFrame, blim: float, mark: str) -> Figure:
    """The first seasons of one trajectory under the reference rule: surveys above, advice below."""
    title = f"One simulated trajectory under the reference rule ({mark})"
    figure, ((stock,), (advice,)) = new_panels(title, 2, 1, sharex=True)
    one = worms[(worms["replicate"] == 0) & (worms["rule"] == REFERENCE)].head(25)
    year = one["year"]
    stock.plot(year, one["stock_kt"], color="black", label="Stock before any catch")
    stock.plot(year, one["ssb_kt"], color=COLOURS[2], label="SSB")
    stock.plot(year, one["autumn_survey_kt"], "^", color=COLOURS[1], label="Autumn survey")
    stock.plot(year, one["winter_survey_kt"], "o", color=COLOURS[0], label="Winter survey")
    limit_line(stock, blim, "B_lim")
    advice.bar(year, one["final_tac_kt"], color=COLOURS[5], label="Final TAC")
    advice.plot(year, one["intermediate_tac_kt"], "^", color=COLOURS[1], label="Intermediate TAC")
    advice.plot(year, one["initial_tac_kt"], "_", color="black", ms=9, label="Initial TAC")
    stock.set(ylabel="Biomass (kt)")
    advice.set(xlabel="Season", ylabel="TAC (kt)")
    advice.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in (stock, advice):
        axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
        axes.legend(loc="upper left", ncols=5, frameon=False, fontsize=8, columnspacing=1)
    return figure


def surveys(history: pd.DataFrame, values: pd.Series) -> Figure:
    """The past seasons' surveys, between the ratios that the simulation and the advice expect."""
    figure, axes = new_figure(
        "The surveys of past seasons, with earlier catches added",
        "Winter surveys (kt)",
        "Autumn survey (kt)",
    )
    ends = np.array([history["winter_kt"].min() / 1.4, history["winter_kt"].max() * 1.4])
    unbiased = np.exp(-log_variance(values["autumn_cv"]) / 2)
    for cv, ratio, colour, label in (
        ("error", values["autumn_bias"] / values["winter_bias"], COLOURS[0], "lognormal errors"),
        ("cv", unbiased, COLOURS[1], "stated CVs"),
    ):
        autumn, winter = (log_variance(values[f"{kind}_{cv}"]) for kind in ("autumn", "winter"))
        middle = ends * ratio * np.exp(winter / 2)
        width = np.exp(Z95 * np.sqrt(autumn + winter))
        band = middle / width, middle * width
        axes.fill_between(
            ends, *band, color=colour, alpha=0.2, linewidth=0, label=f"95% by the {label}"
        )
    axes.plot(ends, ends, color=_GREY, linewidth=1, label="Agreement")
    axes.plot(history["winter_kt"], history["autumn_kt"], "o", color="black")
    for season, *place in history[["season", "winter_kt", "autumn_kt"]].itertuples(index=False):
        axes.annotate(str(season), tuple(place), (5, -3), textcoords="offset points", size=8)
    axes.set(xscale="log", yscale="log", xlim=ends)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    axes.legend(frameon=False, fontsize=9)
    return figure


def _shown(rows: pd.DataFrame, column: str) -> pd.Series:
    return rows[column] * (100 if column.startswith("risk") else 1)
