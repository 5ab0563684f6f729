"""The figures of the consumption fit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, new_figure
from capjax_kernels.feeding import Feeding, intake
from capjax_kernels.forecast import KT_PER_MT

_MONTHS = 3
_MOST_CURVES = 2_000


def feeding_curve(
    residuals: pd.DataFrame,
    fitted: Feeding,
    refits: pd.DataFrame | None,
    band: str = "95% of bootstrap refits",
) -> Figure:
    """The fitted response, with each year's mean feeding rate against its mid-winter biomass."""
    figure, axes = new_figure(
        "What a 1 kg cod eats",
        "Maturing capelin, mean of 1 January and 1 April (kt)",
        "Consumption (kg per month)",
    )
    years = residuals[residuals["predation_ability"] > 0]
    biomass = (years["january_biomass_kt"] + years["ssb_kt"]) / 2
    grid = np.linspace(0, 1.05 * residuals["january_biomass_kt"].max(), 300)

    def curve(cmax: object, chalf: object) -> np.ndarray:
        return np.asarray(intake(grid[None, :] / KT_PER_MT, Feeding(cmax, chalf, fitted.response)))

    if refits is not None and len(refits := refits.dropna().head(_MOST_CURVES)) > 1:
        curves = curve(refits[["cmax"]].to_numpy(), refits[["chalf"]].to_numpy())
        ends = np.quantile(curves, [0.025, 0.975], axis=0)
        axes.fill_between(grid, *ends, alpha=0.2, linewidth=0, label=band)
    axes.plot(grid, curve(fitted.cmax, fitted.chalf)[0], label="Fitted")
    rate = years["observed"] / KT_PER_MT / years["predation_ability"] / _MONTHS
    axes.plot(biomass, rate, "o", color=COLOURS[1], ms=5, label="From stomach data, by year")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, loc="lower right")
    return figure


def history(residuals: pd.DataFrame) -> Figure:
    """Each season's biomass and consumption under the fit."""
    figure, axes = new_figure(
        "Biomass and consumption in each season", "Survey year", "Capelin (kt)"
    )
    years = residuals.set_index("survey_year")
    years = years.reindex(range(years.index.min(), years.index.max() + 1))
    axes.plot(years["january_biomass_kt"], ".-", color=COLOURS[5], label="Maturing on 1 January")
    axes.plot(years["ssb_kt"], ".-", color=COLOURS[0], label="SSB on 1 April")
    axes.plot(years["predicted"], "--", color=COLOURS[1], label="Eaten, fitted")
    axes.plot(years["observed"], "o", color=COLOURS[1], ms=4, label="Eaten, from stomach data")
    axes.set_ylim(0, 1.25 * years["january_biomass_kt"].max())
    axes.legend(frameon=False, ncols=2, loc="upper center")
    return figure
