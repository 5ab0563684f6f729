"""``survey mortality`` as a function, and its result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.output.result import Result, Table
from capjax.studies.run import Run, study
from capjax.studies.survey.mortality.cohorts import read_cohorts, summarise
from capjax.studies.survey.mortality.settings import MortalitySettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SurveyMortality(Result):
    """Annual mortality from age 2 to age 3. A cohort's survey year is that of age 2.

    Attributes:
        selection: The name of the chosen years in `selections`.
        cohorts: Every cohort in billions, with its Z and M and whether it is `selected`.
        selections: The mean mortalities over each choice of years.
    """

    selection: str
    cohorts: pd.DataFrame
    selections: pd.DataFrame

    @property
    def selected(self) -> pd.DataFrame:
        """The chosen years' mortalities."""
        columns = ["survey_year", "annual_z", "monthly_z", "annual_m"]
        return self.cohorts.loc[self.cohorts["selected"], columns].reset_index(drop=True)

    @property
    def mean_z(self) -> float:
        """The mean annual Z of the chosen years."""
        return float(self.selected["annual_z"].mean())

    def headline(self) -> str:
        z = self.selected["annual_z"]
        return (
            f"Mortality from age 2 to 3 averages Z = {self.mean_z:.2f} a year "
            f"({self.mean_z / 12:.3f} a month) over the survey years "
            f"{years.spans(self.selected['survey_year'])}, "
            f"and ranges from {z.min():.2f} to {z.max():.2f}."
        )

    def values(self) -> dict[str, Any]:
        return {
            "selection": self.selection,
            "mean_z": self.mean_z,
            "selections": self.selections,
            "cohorts": self.cohorts,
        }

    def tables(self) -> dict[str, Table]:
        brief = self.selections.drop(columns="survey_years")
        return {
            "selections": Table("Annual mortality by choice of years", brief),
            "selected": Table("The chosen years", self.selected),
            "years": Table("Their years", self.selections[["selection", "survey_years"]], False),
            "cohorts": Table("Every cohort, in billions", self.cohorts, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.survey.mortality import figures

        limit = cast(MortalitySettings, self.record.settings).abundant_from
        return figures.mortality_figures(self.cohorts, self.mean_z, limit)


@study("survey mortality", MortalitySettings)
def survey_mortality(run: Run[MortalitySettings]) -> SurveyMortality:
    """Mortality between the surveys of a cohort at ages 2 and 3 (WKCAPELIN 2.1.5 and BS6).

    The keywords are the fields of `MortalitySettings`.

    Example:
        >>> round(survey_mortality().mean_z, 2)
        0.74
    """
    settings = run.settings
    cohorts, selections = read_cohorts(run)
    chosen = settings.selection if settings.years is None else "own"
    if not selections[chosen].any():
        raise InputError(
            f"no cohort is in the selection {chosen!r}; give --selection all, or --years from "
            f"{years.spans(cohorts['survey_year'])}"
        )
    rows = [{"selection": name} | summarise(cohorts[mask]) for name, mask in selections.items()]
    return SurveyMortality(
        selection=chosen,
        cohorts=cohorts.assign(selected=selections[chosen]),
        selections=pd.DataFrame(rows),
        record=run.record(),
    )
