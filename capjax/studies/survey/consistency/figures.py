"""The figure of a survey's internal consistency."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from capjax.output.plot import COLOURS, new_panels

_COLUMNS = 2


def cohort_pairs(steps: pd.DataFrame, pairs: pd.DataFrame, scale: str) -> Figure:
    """A panel for each step of age, with its least-squares line."""
    shown = steps.dropna(subset="correlation").to_dict("records")
    figure, panels = new_panels(
        "Cohorts in consecutive surveys, marked by year class",
        -(-len(shown) // _COLUMNS),
        min(len(shown), _COLUMNS),
    )
    forth, back = (np.log, np.exp) if scale == "log" else (np.asarray, np.asarray)
    for axes, step in zip(panels.flat, shown, strict=False):
        own = pairs[pairs["age"] == step["age"]]
        x, y = own["number_billion"].to_numpy(), own["next_year_billion"].to_numpy()
        ends = np.array([x.min(), x.max()])
        line = np.polyval(np.polyfit(forth(x), forth(y), 1), forth(ends))
        axes.plot(ends, back(line), color=COLOURS[1], linewidth=1.2)
        axes.plot(x, y, "o", color=COLOURS[0], markersize=4)
        for cohort, *place in zip(own["cohort"], x, y, strict=True):
            axes.annotate(f"{cohort % 100:02d}", place, (3, 2), textcoords="offset points", size=7)
        axes.set(xscale=scale, yscale=scale)
        axes.set(
            xlabel=f"Age {step['age']} (billions)", ylabel=f"Age {step['next_age']} (billions)"
        )
        axes.set_title(f"r = {step['correlation']:.3f}", loc="left", size=10)
        for axis, values in ((axes.xaxis, x), (axes.yaxis, y)):
            axis.set_major_formatter("{x:g}")
            if scale == "log":
                narrow = values.max() < 100 * values.min()
                axis.get_major_locator().set_params(subs=(1, 2, 5) if narrow else (1,))
                axis.set_minor_formatter(NullFormatter())
    for axes in panels.flat[len(shown) :]:
        axes.remove()
    return figure
