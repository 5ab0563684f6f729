"""The figures of the survey mortality."""

from typing import cast

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, limit_line, new_figure
from capjax.studies.survey.mortality.settings import MortalitySettings
from capjax.studies.survey.mortality.study import SurveyMortality

_Z = "Z (per year)"


def mortality_figures(result: SurveyMortality) -> dict[str, Figure]:
    """Z against the year, and against the cohort's size."""
    cohorts = result.cohorts
    by_year, axes = new_figure("Mortality from age 2 to 3", "Survey year at age 2", _Z)
    axes.plot(cohorts["survey_year"], cohorts["annual_z"], color="#c5ccd3", linewidth=1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    _points(axes, cohorts["survey_year"], result)

    by_size, axes = new_figure("Mortality against abundance", "Number at age 2 (billions)", _Z)
    limit = cast(MortalitySettings, result.record.settings).abundant_from
    axes.axvline(limit, color=COLOURS[2], linewidth=1.2, label=f"Abundant from {limit:g} billion")
    _points(axes, cohorts["immature_age2"] + cohorts["mature_age2"].fillna(0), result)
    return {"by_year": by_year, "by_abundance": by_size}


def _points(axes: Axes, x: pd.Series, result: SurveyMortality) -> None:
    z, chosen = result.cohorts["annual_z"], result.cohorts["selected"]
    axes.plot(x[chosen], z[chosen], "o", color=COLOURS[0], label="Chosen years")
    if not chosen.all():
        axes.plot(x[~chosen], z[~chosen], "o", color=COLOURS[1], mfc="white", label="Other years")
    limit_line(axes, result.mean_z, f"Mean of the chosen, {result.mean_z:.2f}")
    axes.legend(frameon=False)
