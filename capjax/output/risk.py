"""The figure of risk against catch, for any escapement advice."""

import pandas as pd
from matplotlib.figure import Figure

from capjax.output.plot import limit_line, new_figure


def risk_figure(
    title: str, curve: pd.DataFrame, marked: pd.DataFrame, escapement: float, limit: float
) -> Figure:
    """The risk curve with its limit, and the one or two scenarios that are `marked` on it."""
    figure, axes = new_figure(
        title, "The season's catch (kt)", f"Risk of SSB under {escapement:g} kt (%)"
    )
    axes.plot(curve["catch_kt"], 100 * curve["risk"], linewidth=2)
    limit_line(axes, 100 * limit, f"Limit, {100 * limit:g}%")
    for row, marker in zip(marked.to_dict("records"), "Ds", strict=False):
        label = f"{row['scenario'].capitalize()}, {row['catch_kt']:,g} kt"
        axes.plot(row["catch_kt"], 100 * row["risk"], marker, clip_on=False, label=label)
    axes.set(xlim=(curve["catch_kt"].min(), None), ylim=(0, None))
    axes.legend(frameon=False)
    return figure
