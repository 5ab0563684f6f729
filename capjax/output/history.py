"""The figure of a stock's past, for any advice sheet."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, new_panels


def history_figure(
    title: str,
    xlabel: str,
    stock: tuple[str, Mapping[str, pd.Series]] | None,
    catch: tuple[str, pd.Series] | None,
    references: Mapping[str, float],
) -> Figure:
    """The stock with its reference points, above the catches. Each comes with its axis label."""
    figure, panels = new_panels(title, bool(stock) + bool(catch), 1, sharex=True)
    top, bottom = panels[0, 0], panels[-1, 0]
    if stock:
        for (label, series), marker in zip(stock[1].items(), "oDs^", strict=False):
            if len(series := series.dropna()):
                joined = series.index.is_unique and (series.index.diff()[1:] == 1).all()
                top.plot(series, marker=marker, ms=4.5, ls="-" if joined else "", label=label)
        for (label, level), dashes in zip(references.items(), ("--", ":"), strict=False):
            top.axhline(level, color="black", ls=dashes, lw=1.1, label=f"{label}, {level:g} kt")
        top.set(ylabel=stock[0], ylim=(0, 1.3 * top.get_ylim()[1]))
        top.legend(frameon=False, fontsize=8, ncols=3, loc="upper left")
    if catch:
        bottom.bar(catch[1].index, catch[1], color=COLOURS[5])
        bottom.set_ylabel(catch[0])
    bottom.set_xlabel(xlabel)
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure
