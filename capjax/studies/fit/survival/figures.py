"""The figures of the survival fit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, limit_line, new_figure

# With two parameters, a likelihood ratio of r bounds the region of confidence 1 - r.
_REGIONS = {0.01: "99%", 0.05: "95%", 0.5: "50%"}


def likelihood(estimates: dict[str, float], surface: pd.DataFrame) -> Figure:
    """Contours of the likelihood ratio around the fit."""
    figure, axes = new_figure(
        "The likelihood of the survival rates, with joint confidence regions",
        "s1: survival of immature fish (per year)",
        "s2: survival of mature fish (per year)",
    )
    grid = surface.pivot(index="s2", columns="s1", values="likelihood_ratio").fillna(0)
    mesh = (grid.columns, grid.index, grid.to_numpy().clip(max=1))
    shades = axes.contourf(*mesh, levels=np.linspace(0, 1, 11), cmap="Blues")
    lines = axes.contour(*mesh, levels=list(_REGIONS), colors="black", linewidths=0.8)
    axes.clabel(lines, fmt=_REGIONS, fontsize=8)
    figure.colorbar(shades, label="Likelihood relative to the fit's")
    best = (estimates["s1"], estimates["s2"])
    axes.plot(*best, "D", color=COLOURS[1], mec="white", clip_on=False, zorder=3, label="Fit")
    if grid.index[0] < 0 < grid.index[-1]:
        limit_line(axes, 0, "No spawner survives")
    axes.legend(frameon=False, loc="upper right")
    return figure


def survivors(table: pd.DataFrame) -> Figure:
    """Observed against predicted."""
    figure, axes = new_figure(
        "Survivors in the next survey", "Predicted (billions)", "Observed (billions)"
    )
    for age, rows in table.groupby("age") if "age" in table else [(None, table)]:
        label = "Cohort" if age is None else f"From age {age!s}"
        axes.plot(rows["predicted"], rows["observed"], "o", ms=4, label=label)
    axes.axline((0, 0), slope=1, color="black", ls="--", lw=1, label="As predicted")
    axes.legend(frameon=False)
    return figure


def residuals_by_age(table: pd.DataFrame) -> Figure:
    """Each cohort's residual, and the mean at each age."""
    figure, axes = new_figure(
        "Standardised residuals by age",
        "Age in the first survey (years)",
        "Residual (standard deviations)",
    )
    axes.plot(table["age"], table["residual"], "o", ms=4, alpha=0.6, label="Cohort")
    means = table.groupby("age")["residual"].mean()
    axes.plot(means, "_", ms=24, mew=2, color=COLOURS[1], label="Mean")
    limit_line(axes, 0, "")
    axes.margins(x=0.15)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False, markerscale=0.7)
    return figure
