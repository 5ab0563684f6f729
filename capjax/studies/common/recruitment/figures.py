"""The figure of the recruitment fit."""

import numpy as np
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, new_figure
from capjax.studies.common.recruitment.result import RecruitmentFit

_MOST_LABELS = 40
_MOST_CURVES = 2_000


def curve(fit: RecruitmentFit) -> Figure:
    """The year classes and the fitted curve, with the bootstrap's band if there is one."""
    figure, axes = new_figure(
        "Recruits against spawning stock",
        "Modelled SSB (kt)" if fit.modelled_ssb else "SSB (kt)",
        "Recruits (billions)",
    )
    data = fit.residuals
    grid = np.linspace(0, 1.05 * data["ssb_kt"].max(), 600)
    if fit.bootstrap is not None and len(refits := fit.bootstrap.replicates.dropna()):
        values = {name: refits[[name]].to_numpy()[:_MOST_CURVES] for name in fit.estimates}
        band = np.quantile(fit.predict(grid[None, :], values), [0.025, 0.975], axis=0)
        axes.fill_between(grid, *band, alpha=0.2, linewidth=0, label="95% of bootstrap refits")
    axes.plot(grid, fit.predict(grid), label="Median" if fit.classes.lognormal else "Mean")
    axes.plot(data["ssb_kt"], data["observed"], "o", color=COLOURS[1], ms=5, label="Year class")
    if "year_class" in data and len(data) <= _MOST_LABELS:
        for year, x, y in data[["year_class", "ssb_kt", "observed"]].itertuples(index=False):
            axes.annotate(str(year), (x, y), xytext=(4, 3), textcoords="offset points", size=7)
    axes.set(xlim=(0, grid[-1]), ylim=(0, 1.25 * data["observed"].max()))
    axes.legend(frameon=False, ncols=3, loc="upper center")
    return figure
