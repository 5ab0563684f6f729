"""The figures of the outliers and the scan of cut-offs."""

from collections.abc import Callable, Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from capjax.output.plot import COLOURS, new_figure, new_panels, text


def cut_off_scan(
    cut_offs: pd.DataFrame,
    titled: Callable[[str], str],
    alone: Mapping[str, float],
    hauls_removed: int,
) -> Figure:
    """Biomass and consistency against the number of hauls removed."""
    title = text(titled("What removing the greatest outliers does"))
    figure, (panels,) = new_panels(title, 1, 2 if alone else 1, sharex=True)
    panels[0].plot(cut_offs["hauls_removed"], cut_offs["biomass_kt"], drawstyle="steps-post")
    panels[0].set(ylabel="Swept-area biomass (kt)", ylim=(0, 1.1 * cut_offs["biomass_kt"].max()))
    for (name, level), colour in zip(alone.items(), COLOURS, strict=False):
        label = "Age {} to {}".format(*name.split("_")[1:])
        panels[1].plot(cut_offs["hauls_removed"], cut_offs[name], color=colour, label=label)
        panels[1].axhline(level, color=colour, linestyle=":", linewidth=1.2)
        panels[1].set_ylabel("Consistency (correlation of logs)")
    if alone:
        panels[1].plot([], [], ":", color="grey", label="Acoustic alone")
    for axes in panels:
        mark = "This run" if axes is panels[0] else None
        axes.axvline(hauls_removed, color="black", linestyle="--", linewidth=1, label=mark)
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.set(xlabel="Hauls removed from the series", xlim=(0, max(len(cut_offs) - 1, 1)))
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=8)
    return figure


def biomass_by_year(series: pd.DataFrame, status: str | None, hauls_removed: int) -> Figure:
    """With all hauls, and without the outliers."""
    title = "Swept-area biomass by year" + (f" ({status})" if status else "")
    figure, axes = new_figure(text(title), "Survey year", "Biomass (kt)")
    axes.plot(
        series["year"], series["biomass_all_hauls_kt"], "o:", color=COLOURS[1], label="All hauls"
    )
    label = f"Without the {hauls_removed} greatest outliers"
    axes.plot(series["year"], series["biomass_kt"], "o-", color=COLOURS[0], label=label)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.legend(frameon=False)
    return figure
