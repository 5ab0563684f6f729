"""The figure of the recruitment fit."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, new_figure
from capjax.studies.common.fits.spread import MOST_CURVES, Spread

_MOST_LABELS = 40


def curve(
    residuals: pd.DataFrame,
    modelled_ssb: bool,
    spread: Spread | None,
    predict: Callable[..., np.ndarray],
    lognormal: bool,
) -> Figure:
    """The year classes and the fitted curve, with a 95% band if there is one."""
    figure, axes = new_figure(
        "Recruits against spawning stock",
        "Modelled SSB (kt)" if modelled_ssb else "SSB (kt)",
        "Recruits (billions)",
    )
    grid = np.linspace(0, 1.05 * residuals["ssb_kt"].max(), 600)
    if spread is not None:
        rows = spread.values.head(MOST_CURVES)
        values = {name: rows[[name]].to_numpy() for name in rows}
        band = np.quantile(predict(grid[None, :], values), [0.025, 0.975], axis=0)
        axes.fill_between(grid, *band, alpha=0.2, linewidth=0, label=spread.label)
    axes.plot(grid, predict(grid), label="Fitted median" if lognormal else "Fitted mean")
    axes.plot(
        residuals["ssb_kt"], residuals["observed"], "o", color=COLOURS[1], ms=5, label="Year class"
    )
    if "year_class" in residuals and len(residuals) <= _MOST_LABELS:
        for year, x, y in residuals[["year_class", "ssb_kt", "observed"]].itertuples(index=False):
            axes.annotate(str(year), (x, y), xytext=(4, 3), textcoords="offset points", size=7)
    axes.set(xlim=(0, grid[-1]), ylim=(0, 1.25 * residuals["observed"].max()))
    axes.legend(frameon=False, ncols=3, loc="upper center")
    return figure
