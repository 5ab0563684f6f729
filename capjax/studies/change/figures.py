"""The figure of what changed."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, new_figure


def waterfall(before: float, shares: Mapping[str, float], after: float) -> Figure:
    """Bars that lead from one TAC to the other."""
    figure, axes = new_figure("From one TAC to the other, by cause", "", "TAC (kt)")
    steps = np.array(list(shares.values()))
    levels = before + np.r_[0, steps.cumsum()]
    bars = axes.bar(
        ["Before", *map(str.capitalize, shares), "After"],
        np.r_[before, steps, after],
        bottom=np.r_[0, levels[:-1], 0],
        color=["#85929e", *(COLOURS[int(step < 0)] for step in steps), "#85929e"],
    )
    labels = [f"{before:,.1f}", *(f"{s:+z,.1f}" if s else "0" for s in steps), f"{after:,.1f}"]
    axes.bar_label(bars, labels, padding=3, fontsize=9)
    gaps = np.arange(len(levels))
    axes.hlines(levels, gaps + 0.4, gaps + 0.6, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(y=0.1)
    if levels.min() > 0.1 * levels.max():
        axes.set_ylim(bottom=0)
    axes.grid(False, axis="x")
    return figure
