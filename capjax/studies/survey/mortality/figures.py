"""The figures of the survey mortality."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, limit_line, new_figure

_Z = "Z (per year)"


def mortality_figures(
    cohorts: pd.DataFrame, mean_z: float, abundant_from: float
) -> dict[str, Figure]:
    """Z against the year, and against the cohort's size."""
    by_year, axes = new_figure("Mortality from age 2 to 3", "Survey year at age 2", _Z)
    axes.plot(cohorts["survey_year"], cohorts["annual_z"], color="#c5ccd3", linewidth=1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    _points(axes, cohorts["survey_year"], cohorts, mean_z)

    by_size, axes = new_figure("Mortality against abundance", "Number at age 2 (billions)", _Z)
    axes.axvline(
        abundant_from,
        color=COLOURS[2],
        linewidth=1.2,
        label=f"Abundant from {abundant_from:g} billion",
    )
    _points(axes, cohorts["immature_age2"] + cohorts["mature_age2"].fillna(0), cohorts, mean_z)
    return {"by_year": by_year, "by_abundance": by_size}


def _points(axes: Axes, x: pd.Series, cohorts: pd.DataFrame, mean_z: float) -> None:
    z, chosen = cohorts["annual_z"], cohorts["selected"]
    axes.plot(x[chosen], z[chosen], "o", color=COLOURS[0], label="Chosen years")
    if not chosen.all():
        axes.plot(x[~chosen], z[~chosen], "o", color=COLOURS[1], mfc="white", label="Other years")
    limit_line(axes, mean_z, f"Mean of the chosen, {mean_z:.2f}")
    axes.legend(frameon=False)
