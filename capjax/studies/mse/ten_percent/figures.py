"""The figures of the test of the 10% rule."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from capjax.output.plot import new_figure

_XLABEL = "TAC as a share of the true mature biomass (%)"


def exploitation_figures(
    ogives: pd.DataFrame, cases: pd.DataFrame, harvest_rate: float
) -> dict[str, Figure]:
    """The ogive of every case, and the histogram of the first."""
    cumulative, axes = new_figure(
        "The chance that exploitation stays below a rate", _XLABEL, "Probability (%)"
    )
    curves = ogives.pivot(index="exploitation_rate", columns="case")["probability_below"]
    rates = 100 * curves.index.to_numpy()
    labels = [f"{c.case}: CV {c.cv:g}, bias {c.bias:g}" for c in cases.itertuples()]
    axes.plot(rates, 100 * curves.to_numpy(), linewidth=2, label=labels)
    axes.set_ylim(0, 102)
    _mark_aim(axes, cases, harvest_rate)
    axes.legend(frameon=False, loc="lower right")

    histogram, axes = new_figure(
        "True exploitation under the rule", _XLABEL, "Replicates (% per percentage point)"
    )
    density = np.diff(100 * curves.to_numpy()[:, 0]) / np.diff(rates)
    axes.stairs(density, rates, fill=True, alpha=0.8, label=labels[0])
    _mark_aim(axes, cases, harvest_rate)
    axes.legend(frameon=False, loc="upper right")
    return {"ogives": cumulative, "histogram": histogram}


def _mark_aim(axes: Axes, cases: pd.DataFrame, harvest_rate: float) -> None:
    aim = 100 * harvest_rate
    axes.axvline(aim, color="black", linewidth=1, label=f"The rule's {aim:g}%")
    axes.set_xlim(0, min(1.3 * max(cases["q95_percent"].max(), aim), 100))
