"""The figures of SCAM."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, fan, new_figure, new_panels
from capjax.studies.scam.simulation import QUANTILES
from capjax.studies.scam.tuning import EffortTuning


def stock(cells: pd.DataFrame, intervals: pd.DataFrame, annual: pd.DataFrame, model: str) -> Figure:
    """The history of the stock, with its uncertainty."""
    figure, panels = new_panels(
        f"{model}: estimates, with 50% and 90% of replicates", 2, 2, sharex=True
    )
    last, age = cells["year"].max(), cells["age"].min() - 1
    shown = (
        ("biomass_kt", "Biomass (kt)", 1),
        ("mature_biomass_kt", "Mature biomass (kt)", 1),
        ("recruits_thousands", f"Age {age} (billions)", 1e6),
        ("mean_f", "Mean F (per season)", 1),
    )
    for axes, (column, label, unit) in zip(panels.flat, shown, strict=True):
        bands = intervals[intervals["quantity"] == column]
        fan(axes, bands["year"], bands[list(QUANTILES)].to_numpy().T / unit, "Median")
        years, values = annual["year"], annual[column] / unit
        past = years <= last
        axes.plot(years[past], values[past], "o", color=COLOURS[1], ms=4, label="Estimate")
        if values[~past].notna().any():
            axes.plot(last + 1, values.iloc[-1], "o", c=COLOURS[1], mfc="white", label="Projected")
        axes.set(ylabel=label, ylim=(0, None))
        _whole_years(axes)
    if "biomass_3l_kt" in annual:
        panels[0, 0].plot(years, annual["biomass_3l_kt"], "--", color=COLOURS[2], label="3L")
    for axes in panels[1]:
        axes.set_xlabel("Year")
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
    return figure


def fishing_mortality(cells: pd.DataFrame) -> Figure:
    """A line for each age."""
    figure, axes = new_figure("Fishing mortality of mature fish", "Year", "F (per season)")
    for age, rows in cells.groupby("age"):
        # The oldest age takes the F of another, whose line it would hide.
        style = "x:" if age == cells["age"].max() else "o-"
        axes.plot(rows["year"], rows["f"], style, ms=5, label=f"Age {age}")
    axes.set_ylim(0, None)
    _whole_years(axes)
    axes.legend(frameon=False)
    return figure


def sensitivities(sensitivity: pd.DataFrame) -> Figure:
    """The change in number and in F, by year."""
    figure, (panels,) = new_panels("The effect of a 1% rise in an age's proportion mature", 1, 2)
    shown = {
        "number_percent": "Change in total number (%)",
        "mean_f_percent": "Change in mean F (%)",
    }
    for axes, (column, label) in zip(panels, shown.items(), strict=True):
        for age, rows in sensitivity.groupby("age"):
            axes.plot(rows["year"], rows[column], "o-", ms=3, label=f"Age {age}")
        axes.set(xlabel="Year", ylabel=label)
        _whole_years(axes)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    return figure


def tuning_to_effort(tuning: EffortTuning) -> Figure:
    """The regression on effort, and the search for the terminal F."""
    figure, ((left, right),) = new_panels("The terminal F, tuned to effort", 1, 2)
    points, scan = tuning.points, tuning.scan.dropna()
    ends, last = np.array([0, 1.05 * points["effort"].max()]), points.iloc[-1]
    left.plot(ends, tuning.intercept + tuning.slope * ends, label=f"r = {tuning.correlation:.2f}")
    left.plot(points["effort"][:-1], points["mean_f"][:-1], "o", color=COLOURS[0], ms=4)
    left.plot(last["effort"], last["mean_f"], "D", color=COLOURS[1], label="Tuned")
    for year, effort, f in points.itertuples(index=False):
        left.annotate(str(year), (effort, f), (4, 3), textcoords="offset points", size=7)
    left.set(xlabel="Effort (the table's unit)", ylabel="Mean F (per season)", ylim=(0, None))
    left.legend(frameon=False, fontsize=8)

    right.plot(scan["terminal_f"], scan["predicted_f"], label="Predicted from effort")
    right.plot(scan["terminal_f"], scan["terminal_f"], ":", color="black", label="As set")
    right.plot(last["mean_f"], last["mean_f"], "D", color=COLOURS[1])
    right.set(xscale="log", xlabel="Terminal mean F, as set", ylabel="Mean F (per season)")
    right.set_ylim(0, 3 * last["mean_f"])
    right.xaxis.set_major_formatter("{x:g}")
    right.legend(frameon=False, fontsize=8, loc="upper left")
    return figure


def _whole_years(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
