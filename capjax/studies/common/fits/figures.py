"""The diagnostic figures of any fit."""

from collections.abc import Iterator
from itertools import combinations
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from capjax.output.plot import COLOURS, limit_line, new_panels, text

_MOST_PARAMETERS = 4
_MOST_POINTS = 3_000
_MOST_POSTERIORS = 12
_BINS = 40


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


def prior_and_posterior(
    labels: dict[str, str], posterior: pd.DataFrame, prior: pd.DataFrame
) -> Figure:
    """A panel for each column that has a label, from draws of the posterior and of the prior.

    Evenly spaced quantiles serve as draws of a prior, and give a smooth curve. A panel reaches a
    little beyond the posterior, so a prior that looks flat there has not shaped it.
    """
    names = list(labels)[:_MOST_POSTERIORS]
    figure, panels = _grid("The posterior (shaded) against the prior (line)", len(names))
    for axes, name in zip(panels, names, strict=False):
        known = prior[name].to_numpy(float) if name in prior else np.empty(0)
        edges, logged = _bins(posterior[name].to_numpy(float), known)
        shares = np.histogram(posterior[name], edges)[0] / len(posterior)
        axes.stairs(shares, edges, fill=True, color=COLOURS[0], alpha=0.55)
        if len(known):
            below = np.interp(edges, np.sort(known), (np.arange(len(known)) + 0.5) / len(known))
            axes.plot((edges[1:] + edges[:-1]) / 2, np.diff(below), color=COLOURS[1])
        if logged:
            axes.set_xscale("log")
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set(xlabel=text(labels[name]), yticks=[], ylim=(0, None))
    return figure


def traces(labels: dict[str, str], draws: pd.DataFrame) -> Figure:
    """Each chain's draws in order, from a table with the columns `chain` and `draw`."""
    names = list(labels)[:_MOST_PARAMETERS]
    shown = draws[draws["draw"] % ceil(len(draws) / _MOST_POINTS) == 0]
    figure, panels = _grid("The chains, which should overlap and show no trend", len(names))
    for axes, name in zip(panels, names, strict=False):
        for _, chain in shown.groupby("chain"):
            axes.plot(chain["draw"], chain[name], linewidth=0.5, alpha=0.7, rasterized=True)
        axes.set(xlabel="Draw", ylabel=text(labels[name]))
    return figure


def _bins(posterior: np.ndarray, prior: np.ndarray) -> tuple[np.ndarray, bool]:
    """The edges of a panel's histogram, and whether they are even on the log scale."""
    finite = posterior[np.isfinite(posterior)]
    ends = np.quantile(finite, (0.002, 0.998)) if len(finite) else np.zeros(2)
    logged = bool(ends[0] > 0 and ends[1] > 30 * ends[0] and (prior > 0).all())
    logged = logged and np.median(finite) < ends[1] / 4
    ends = np.log(ends) if logged else ends
    ends = ends + np.array([-0.3, 0.3]) * (ends[1] - ends[0] or 1)
    ends = np.exp(ends) if logged else ends
    if len(prior):
        ends = ends.clip(finite.min(initial=prior.min()), finite.max(initial=prior.max()))
    spaced = np.geomspace if logged else np.linspace
    return spaced(ends[0], ends[1], _BINS + 1), logged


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
