"""The diagnostic figures of any fit."""

from collections.abc import Iterator
from itertools import combinations
from math import ceil

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, limit_line, new_panels, text

_MOST_PARAMETERS = 4
_MOST_POINTS = 3_000


def residual_panels(residuals: pd.DataFrame, unit: str) -> Figure:
    """The residuals by unit and by their predictions."""
    figure, ((by_unit, by_size),) = new_panels("Standardised residuals", 1, 2, sharey=True)
    groups = residuals.groupby("age") if "age" in residuals else [(None, residuals)]
    for age, rows in groups:
        by_unit.plot(_positions(rows[unit]), rows["residual"], "o", ms=4, label=f"Age {age!s}")
        by_size.plot(rows["predicted"], rows["residual"], "o", ms=4)
    if "age" in residuals:
        by_unit.legend(frameon=False, fontsize=8)
    measure = residuals.attrs.get("measure")
    by_unit.set(xlabel=_words(unit), ylabel="Residual (standard deviations)")
    by_unit.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    by_size.set_xlabel(f"Predicted ({measure})" if measure else "Predicted")
    for axes in (by_unit, by_size):
        limit_line(axes, 0, "")
    return figure


def bootstrap_pairs(
    labels: dict[str, str], estimates: dict[str, float], nll: float, replicates: pd.DataFrame
) -> Figure:
    """The refits, for each pair of the parameters that have `labels`."""
    names, shown = list(labels)[:_MOST_PARAMETERS], replicates.head(_MOST_POINTS)
    pairs = list(combinations(names, 2)) or [(names[0], "nll")]
    figure, panels = _grid(f"The first {len(shown):,} bootstrap refits, and the fit", len(pairs))
    best = estimates | {"nll": nll}
    for axes, (x, y) in zip(panels, pairs, strict=False):
        axes.plot(shown[x], shown[y], ".", ms=2.5, alpha=0.35, rasterized=True)
        axes.plot(best[x], best[y], "D", color=COLOURS[1], mec="white")
        axes.set(xlabel=text(labels.get(x, x)), ylabel=text(labels.get(y, y)))
    return figure


def profile_panels(
    labels: dict[str, str], estimates: dict[str, float], rise: float, profiles: pd.DataFrame
) -> Figure:
    """A panel for each parameter."""
    names = list(labels)[:_MOST_PARAMETERS]
    figure, panels = _grid("Profile likelihoods, and the limit of a 95% interval", len(names))
    for axes, name in zip(panels, names, strict=False):
        rows = profiles[profiles["parameter"] == name]
        axes.plot(rows["value"], rows["nll_rise"])
        axes.plot(estimates[name], 0, "D", color=COLOURS[1], mec="white")
        limit_line(axes, rise, "")
        axes.set(xlabel=text(labels.get(name, name)), ylabel="Rise in NLL", ylim=(-0.2, 2 * rise))
        if rows["value"].min() > 0 and rows["value"].max() > 100 * rows["value"].min():
            axes.set_xscale("log")
    return figure


def refit_panels(
    labels: dict[str, str], estimates: dict[str, float], refits: pd.DataFrame, title: str
) -> Figure:
    """The estimates from parts of the data."""
    names, key = list(labels)[:_MOST_PARAMETERS], refits.columns[0]
    figure, panels = _grid(f"{title}, against the full fit (dashed)", len(names))
    for axes, name in zip(panels, names, strict=False):
        axes.plot(_positions(refits[key]), refits[name], "o", ms=4)
        limit_line(axes, estimates[name], "")
        axes.set(xlabel=_words(key), ylabel=text(labels.get(name, name)))
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    return figure


def _grid(title: str, count: int) -> tuple[Figure, Iterator[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    figure, panels = new_panels(title, ceil(count / columns), columns)
    for spare in panels.flat[count:]:
        spare.set_visible(False)
    for axes in panels.flat:
        axes.locator_params(axis="x", nbins=4)
    return figure, iter(panels.flat)


def _positions(labels: pd.Series) -> pd.Series:
    return labels if pd.api.types.is_numeric_dtype(labels) else labels.map(text)


def _words(column: str) -> str:
    return column.replace("_", " ").capitalize()
