"""``survey consistency`` as a function, and its result."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.output.result import Result, Table
from capjax.stocks.survey.series import USUAL_AGES, Cohorts, correlate, read_series
from capjax.studies.run import Run, study
from capjax.studies.survey.consistency.settings import ConsistencySettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Consistency(Result):
    """The correlation between a cohort's numbers in consecutive surveys.

    Attributes:
        steps: For each age and the next, the correlation with Fisher's 95% interval.
        pairs: The numbers that were correlated; `year` is the first of the two.
    """

    scale: str
    steps: pd.DataFrame
    pairs: pd.DataFrame

    def headline(self) -> str:
        steps = ", ".join(
            f"{step['correlation']:.2f} from age {step['age']} to {step['next_age']}"
            for step in self.steps.dropna(subset="correlation").to_dict("records")
        )
        what = "log numbers" if self.scale == "log" else "numbers"
        return f"A cohort's {what} correlate between surveys by {steps}."

    def values(self) -> dict[str, Any]:
        return {"scale": self.scale, "steps": self.steps, "pairs": self.pairs}

    def tables(self) -> dict[str, Table]:
        return {
            "steps": Table("Internal consistency", self.steps),
            "pairs": Table("Cohorts in consecutive surveys", self.pairs, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.survey.consistency import figures

        return {"cohorts": figures.cohort_pairs(self.steps, self.pairs, self.scale)}


@study("survey consistency", ConsistencySettings)
def survey_consistency(run: Run[ConsistencySettings]) -> Consistency:
    """The internal consistency of a series of surveys (WKCAPELIN BS1 and BS3).

    The keywords are the fields of `ConsistencySettings`.

    Example:
        >>> survey_consistency().steps["correlation"].round(2).tolist()
        [0.73, 0.77, 0.72]
    """
    settings, series, name = run.settings, read_series(run), run.source("survey").name
    if lacking := set(settings.ages or ()) - set(series.columns):
        raise InputError(f"--ages: {name} has no age {years.spans(lacking)}")
    ages = [age for age in sorted(set(settings.ages or USUAL_AGES)) if age in series]
    if alone := [age for age in settings.ages or () if not {age - 1, age + 1} & set(ages)]:
        raise InputError(f"--ages: age {alone[0]} needs the age before or after it, as in 2-3")
    chosen = years.select(
        series.reset_index(), "year", name, settings.years, settings.exclude_years
    ).set_index("year")
    found = correlate(chosen.index, ages, chosen[ages].to_numpy(), settings.scale == "log")
    if np.isnan(found.correlation).all():
        raise InputError(
            f"{name}: a correlation needs three cohorts of different sizes, each in two "
            f"consecutive years and ages; the years used are {years.spans(chosen.index)}"
        )
    for age, used, correlation in zip(found.ages, found.used, found.correlation, strict=True):
        if not used.all():
            run.warn(
                f"From age {age} to {age + 1}, the survey years {years.spans(found.years[~used])} "
                "are left out: a number is missing, or is 0 and has no logarithm."
            )
        if np.isnan(correlation):
            run.warn(f"From age {age} to {age + 1}, too few cohorts differ for a correlation.")
    return Consistency(
        scale=settings.scale, steps=_steps(found), pairs=_pairs(found), record=run.record()
    )


def _steps(found: Cohorts) -> pd.DataFrame:
    count, ages = found.used.sum(axis=1), np.array(found.ages)
    reach = np.tanh(NormalDist().inv_cdf(0.975) / np.sqrt(np.where(count > 3, count - 3, np.nan)))
    r = found.correlation
    return pd.DataFrame(
        {
            "age": ages,
            "next_age": ages + 1,
            "cohorts": count,
            "correlation": r,
            # tanh(atanh(r) +- z / sqrt(n - 3)), in a form that holds at r = 1.
            "q025": (r - reach) / (1 - r * reach),
            "q975": (r + reach) / (1 + r * reach),
        }
    )


def _pairs(found: Cohorts) -> pd.DataFrame:
    step, at = np.nonzero(found.used)
    age, year = np.array(found.ages)[step], found.years[at]
    return pd.DataFrame(
        {
            "cohort": year - age,
            "year": year,
            "age": age,
            "number_billion": found.earlier[found.used],
            "next_year_billion": found.later[found.used],
        }
    )
