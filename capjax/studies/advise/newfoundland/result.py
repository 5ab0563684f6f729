"""The result of ``advise newfoundland``."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.studies.advise.newfoundland.settings import NewfoundlandSettings
from capjax.studies.common.risks import risk_column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from capjax.output.sheet import Sheet


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class NewfoundlandAdvice(Result):
    """The TAC for the year after the survey, and the risks of it and of others.

    Attributes:
        advice_year: The year after the survey.
        vintages: The last year of each input, or None where it has no years.
        mature_biomass_kt: The projection that sets the TAC.
        projections: The mature biomass and TAC under each set of parameters.
        by_age: The steps of those projections, by next year's age.
        bootstrap: The mean and quantiles of next year's mature biomass.
        scenarios: The risks of those TACs, and of each one that was asked for.
        limits: The largest TAC that keeps to each exploitation rate at the given risk.
        ogives: The risk of exceeding each exploitation rate, against the TAC.
        survival: The rates drawn from, and the share of draws with a negative one.
    """

    survey_year: int | None
    survey_biomass_kt: float
    mature_biomass_kt: float
    tac_kt: float
    projections: pd.DataFrame
    by_age: pd.DataFrame
    bootstrap: dict[str, float]
    scenarios: pd.DataFrame
    limits: pd.DataFrame
    ogives: pd.DataFrame
    survival: dict[str, Any]
    advice_year: int | None = None
    vintages: dict[str, int | None] = field(default_factory=dict)

    @property
    def settings(self) -> NewfoundlandSettings:
        """The settings of the run."""
        return cast(NewfoundlandSettings, self.record.settings)

    def headline(self) -> str:
        settings, rate = self.settings, self.settings.exploitation[-1]
        when = "next year" if self.survey_year is None else f"in {self.survey_year + 1}"
        risks = self.scenarios.set_index("scenario")[risk_column(rate)]
        return (
            f"Newfoundland capelin: a survey of {self.survey_biomass_kt:,.1f} kt projects to "
            f"{self.mature_biomass_kt:,.1f} kt mature {when}, with the {settings.parameters} "
            f"parameters. The {100 * settings.harvest_rate:g}% rule gives a TAC of "
            f"{self.tac_kt:,.1f} kt, whose risk of taking over {100 * rate:g}% of the mature "
            f"stock is {risks[f'{settings.parameters} parameters']:.1%}."
        )

    def values(self) -> dict[str, Any]:
        results = (
            "survey_year survey_biomass_kt mature_biomass_kt tac_kt projections bootstrap "
            "scenarios limits by_age survival ogives advice_year vintages"
        )
        options = "parameters harvest_rate replicates seed"
        return {
            **{name: getattr(self, name) for name in results.split()},
            **{name: getattr(self.settings, name) for name in options.split()},
        }

    def tables(self) -> dict[str, Table]:
        return {
            "scenarios": Table(
                "Catch scenarios, and their risks of exceeding each exploitation rate",
                self.scenarios,
            ),
            "limits": Table("The largest TAC within each exploitation rate", self.limits),
            "projections": Table("Next year's mature biomass", self.projections),
            "bootstrap": Table(
                "The bootstrap of next year's mature biomass", pd.DataFrame([self.bootstrap])
            ),
            "by_age": Table("The projections, by next year's age", self.by_age, False),
            "ogives": Table("The risks of each TAC", self.ogives, False),
        }

    def sheet(self) -> Sheet:
        from capjax.studies.advise.newfoundland.sheet import Advice, sheet_of

        return sheet_of(Advice(*attrgetter(*Advice._fields)(self)))

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.advise.newfoundland import figures

        return {
            "ogives": figures.risk_ogives(
                self.ogives, self.settings.exploitation, self.tac_kt, self.settings.risk
            ),
            "projections": figures.projected(self.by_age, self.projections, self.bootstrap),
        }
