"""The diagnostic figures of any fit."""

from collections.abc import Iterator
from itertools import combinations
from math import ceil

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, limit_line, new_panels, text
from capjax.studies.common.fits.result import FitResult

_MOST_PARAMETERS = 4
_MOST_POINTS = 3_000


def diagnostics(fit: FitResult) -> dict[str, Figure]:
    """Residuals, and a figure for each diagnostic that was run."""
    figures = {"residuals": _residuals(fit)}
    if not _estimated(fit):
        return figures
    if fit.bootstrap is not None:
        figures["bootstrap"] = _bootstrap(fit, fit.bootstrap.replicates)
    if fit.profiles is not None:
        figures["profiles"] = _profiles(fit, fit.profiles)
    if fit.leave_one_out is not None:
        figures["leave_one_out"] = _refits(fit, fit.leave_one_out, "Leaving one out")
    if fit.retro is not None:
        figures["retro"] = _refits(fit, fit.retro, "Retrospective peels")
    return figures


def _residuals(fit: FitResult) -> Figure:
    table = fit.residuals
    figure, ((by_unit, by_size),) = new_panels("Standardised residuals", 1, 2, sharey=True)
    groups = table.groupby("age") if "age" in table else [(None, table)]
    for age, rows in groups:
        by_unit.plot(_positions(rows[fit.unit]), rows["residual"], "o", ms=4, label=f"Age {age!s}")
        by_size.plot(rows["predicted"], rows["residual"], "o", ms=4)
    if "age" in table:
        by_unit.legend(frameon=False, fontsize=8)
    measure = table.attrs.get("measure")
    by_unit.set(xlabel=_words(fit.unit), ylabel="Residual (standard deviations)")
    by_unit.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    by_size.set_xlabel(f"Predicted ({measure})" if measure else "Predicted")
    for axes in (by_unit, by_size):
        limit_line(axes, 0, "")
    return figure


def _bootstrap(fit: FitResult, replicates: pd.DataFrame) -> Figure:
    names, shown = _estimated(fit), replicates.head(_MOST_POINTS)
    pairs = list(combinations(names, 2)) or [(names[0], "nll")]
    figure, panels = _grid(f"The first {len(shown):,} bootstrap refits, and the fit", len(pairs))
    best = fit.estimates | {"nll": fit.nll}
    for axes, (x, y) in zip(panels, pairs, strict=False):
        axes.plot(shown[x], shown[y], ".", ms=2.5, alpha=0.35, rasterized=True)
        axes.plot(best[x], best[y], "D", color=COLOURS[1], mec="white")
        axes.set(xlabel=_label(fit, x), ylabel=_label(fit, y))
    return figure


def _profiles(fit: FitResult, profiles: pd.DataFrame) -> Figure:
    names = _estimated(fit)
    figure, panels = _grid("Profile likelihoods, and the limit of a 95% interval", len(names))
    for axes, name in zip(panels, names, strict=False):
        rows = profiles[profiles["parameter"] == name]
        axes.plot(rows["value"], rows["nll_rise"])
        axes.plot(fit.estimates[name], 0, "D", color=COLOURS[1], mec="white")
        limit_line(axes, fit.limits.rise, "")
        axes.set(xlabel=_label(fit, name), ylabel="Rise in NLL", ylim=(-0.2, 2 * fit.limits.rise))
        if rows["value"].min() > 0 and rows["value"].max() > 100 * rows["value"].min():
            axes.set_xscale("log")
    return figure


def _refits(fit: FitResult, refits: pd.DataFrame, title: str) -> Figure:
    names, key = _estimated(fit), refits.columns[0]
    figure, panels = _grid(f"{title}, against the full fit (dashed)", len(names))
    for axes, name in zip(panels, names, strict=False):
        axes.plot(_positions(refits[key]), refits[name], "o", ms=4)
        limit_line(axes, fit.estimates[name], "")
        axes.set(xlabel=_words(key), ylabel=_label(fit, name))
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


def _estimated(fit: FitResult) -> list[str]:
    fixed = set(fit.parameters.loc[fit.parameters["interval"] == "fixed", "parameter"])
    return [name for name in fit.estimates if name not in fixed][:_MOST_PARAMETERS]


def _positions(labels: pd.Series) -> pd.Series:
    return labels if pd.api.types.is_numeric_dtype(labels) else labels.map(text)


def _label(fit: FitResult, name: str) -> str:
    unit = dict(zip(fit.parameters["parameter"], fit.parameters["unit"], strict=True)).get(name)
    return text(f"{name} ({unit})" if unit else name)


def _words(column: str) -> str:
    return column.replace("_", " ").capitalize()
