"""The figures of a catch projection."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.core import years
from capjax.output.plot import COLOURS, limit_line, new_figure, new_panels, text
from capjax.stocks.assessed.schedule import PRERECRUIT_LIMIT
from capjax.studies.project.retrospective import global_indices

_PAST_YEARS = 6
_MOST_OPTIONS = 12
_MOST_LABELS = 12


def catch_options(
    history: pd.DataFrame, scenarios: pd.DataFrame, trajectories: pd.DataFrame
) -> Figure:
    """Catch and SSB under each option."""
    figure, ((catch, ssb),) = new_panels("The assessment's last years, and the options", 1, 2)
    past = history.tail(_PAST_YEARS)
    names = scenarios.head(_MOST_OPTIONS).sort_values("f")["scenario"]
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(names)))
    for axes, column, label in ((catch, "catch_kt", "Catch (kt)"), (ssb, "ssb_kt", "SSB (kt)")):
        axes.plot(past["year"], past[column], color="black", label="Assessment")
        for name, colour in zip(names, colours, strict=True):
            path = pd.concat([past.tail(1), trajectories[trajectories["scenario"] == name]])
            first = name == scenarios["scenario"].iloc[0]
            style = {"color": COLOURS[1], "lw": 2.2, "zorder": 3} if first else {"color": colour}
            axes.plot(path["year"], path[column], **({"lw": 1.1} | style), label=name)
        axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ssb.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def yield_per_recruit(
    per_recruit: pd.DataFrame, f01: float, fmax: float, last_f: float, fbar_ages: Sequence[int]
) -> Figure:
    """The curves, with the reference points."""
    figure, ((landed, spawners),) = new_panels("Yield and spawners per recruit", 1, 2, sharex=True)
    points = (("F0.1", f01, "D"), ("Fmax", fmax, "^"), ("Last F", last_f, "o"))
    for axes, column, label in (
        (landed, "landings_kg", "Landings per recruit (kg)"),
        (spawners, "ssb_kg", "SSB per recruit (kg)"),
    ):
        axes.plot(per_recruit["f"], per_recruit[column], linewidth=2)
        for (name, f, marker), colour in zip(points, COLOURS[1:], strict=False):
            if np.isfinite(f):
                height = np.interp(f, per_recruit["f"], per_recruit[column])
                axes.plot(f, height, marker, color=colour, label=f"{name} = {f:.3f}")
        xlabel = f"F, ages {years.spans(fbar_ages)} (per year)"
        axes.set(xlabel=xlabel, ylabel=label, xlim=(0, None), ylim=(0, None))
    spawners.legend(frameon=False, fontsize=9)
    return figure


def selection(at_age: pd.DataFrame, last_year: int) -> Figure:
    """The projected partial recruitment, and the last year's."""
    figure, axes = new_figure(
        "Partial recruitment", "Age (years)", "F as a share of the most fished age's"
    )
    axes.plot(at_age["age"], at_age["partial_recruitment"], "o-", linewidth=2, label="Projected")
    if at_age["last_f"].any():
        last = at_age["last_f"] / at_age["last_f"].max()
        axes.plot(at_age["age"], last, "s:", ms=4, label=str(last_year))
    limit_line(axes, PRERECRUIT_LIMIT, "Prerecruits lie below")
    axes.set(ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    return figure


def error_budget(scenarios: pd.DataFrame, budget: pd.DataFrame) -> Figure:
    """The CV that each component gives to the catch."""
    title = f"Where the error in the catch at {scenarios['scenario'].iloc[0]} comes from"
    table = budget[budget["component"] != "covariances"]
    cvs = table.pivot(index="year", columns="component", values="cv_percent")
    cvs = cvs[table["component"].unique()].rename(columns=str.capitalize)
    if len(cvs) == 1:
        figure, axes = new_figure(title, f"CV of the catch in {cvs.index[0]} (%)", "")
        colours = [COLOURS[0]] * (cvs.shape[1] - 1) + [COLOURS[1]]
        axes.bar_label(axes.barh(cvs.columns, cvs.iloc[0], color=colours), fmt="%.1f", padding=3)
        axes.invert_yaxis()
        axes.margins(x=0.08)
        return figure
    figure, axes = new_figure(title, "Year", "CV of the catch (%)")
    for name, line in cvs.items():
        axes.plot(line, ".-k" if name == "Total" else ".-", label=name)
    axes.set(ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def linear_and_drawn(
    histogram: pd.DataFrame,
    monte_carlo: pd.DataFrame,
    advice_year: int,
    catch_kt: float,
    catch_cv: float,
) -> Figure:
    """The distribution of the catch, and its quantiles as the errors grow."""
    figure, ((shape, reach),) = new_panels("The linear answer beside the Monte Carlo's", 1, 2)
    label = f"Catch in {advice_year} (kt)"
    edges = np.append(histogram["from_kt"], histogram["to_kt"].iloc[-1])
    shape.stairs(histogram["share"] / np.diff(edges), edges, fill=True, alpha=0.4)
    normal = NormalDist(catch_kt, catch_kt * catch_cv)
    x = np.linspace(min(edges[0], normal.inv_cdf(0.001)), edges[-1], 200)
    shape.plot(x, [normal.pdf(each) for each in x], "--", color=COLOURS[1])
    shape.set(xlabel=label, ylabel="Probability density (per kt)")

    table = monte_carlo[monte_carlo["year"] == advice_year]
    scale = table["error_scale"]
    reach.fill_between(
        scale, table["mc_q05_kt"], table["mc_q95_kt"], alpha=0.3, label="Monte Carlo"
    )
    reach.plot(scale, table["mc_median_kt"], color=COLOURS[0])
    linear = table[["linear_q05_kt", "linear_catch_kt", "linear_q95_kt"]]
    reach.plot(scale, linear, "--", color=COLOURS[1])[0].set_label("Linear")
    reach.set(xlabel="Input CVs, as a multiple of those used", ylabel="Catch: 5%, 50%, 95% (kt)")
    reach.legend(frameon=False, fontsize=8, loc="upper left")
    return figure


def past_errors(swaps: pd.DataFrame) -> Figure:
    """The error due to each source, by assessment and in all."""
    figure, ((each,), (summed,)) = new_panels("Why past projections missed the catch at F0.1", 2, 1)
    table = swaps.pivot(index="assessment", columns="source", values="difference_percent")
    table = table.loc[swaps["assessment"].unique()]
    sources = ["stock size", "weights", "natural mortality", "reference F"]
    x, width = np.arange(len(table)), 0.8 / len(sources)
    for step, source in enumerate(sources):
        each.bar(x - 0.4 + (step + 0.5) * width, table[source], width, label=_capital(source))
    each.plot(x, table["all"], "D", color="black", ms=5, label="All together")
    each.axhline(0, color="black", linewidth=0.8)
    every = -(-len(table) // _MOST_LABELS)
    each.set_xticks(x[::every], [text(name) for name in table.index[::every]])
    each.set(xlabel="Assessment", ylabel="Error in the catch (%)")
    each.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))

    indices = global_indices(swaps)
    bars = summed.barh(indices["source"].map(_capital), indices["global_index"], color="#85929e")
    summed.bar_label(bars, padding=3)
    summed.set(xlabel="Global contribution index", xlim=(0, indices["global_index"].max() + 1))
    summed.xaxis.set_major_locator(MaxNLocator(integer=True))
    summed.invert_yaxis()
    return figure


def _capital(name: str) -> str:
    return name[0].upper() + name[1:]
