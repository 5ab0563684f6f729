"""The options by which past seasons are read."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Formerly, Input, Numbers, Year, Years
from capjax.reading.options import SurveyReading
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.settings import (
    FEW_REFITS,
    MANY_REFITS,
    ForecastSettings,
    Refits,
    Seasons,
    SeasonSettings,
)


class HistorySettings(ForecastSettings, SurveyReading):
    """The past seasons, and the surveys that the rule is applied to."""

    leads = True

    consumption: Seasons = Field(
        None, description="Biomass, mortality and catch by year. The feeding is fitted to it too."
    )
    cod_year: Year | None = Field(None, description="Let this year's cod stand for every winter's.")
    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="Each year's numbers by length and age, for the advice and the recruits."
    )
    years: Years | None = Field(None, min_length=1, description="Survey years. Default: all.")
    cv: Annotated[Numbers, q.SURVEY_CV_AT_AGE] = Field(
        (0.2,), description="The survey's CV at age: one, or one for each age from 1."
    )
    bootstrap: Annotated[Refits, Formerly(FEW_REFITS)] = MANY_REFITS
    advice: bool = Field(True, description="Apply the rule to each year of the survey table.")
    escapement_kt: Annotated[float, barents.ESCAPEMENT] = Field(
        200.0, description="The spawning stock that the rule leaves."
    )

    def for_advice(self, **changes: Any) -> SeasonSettings:
        """The settings of one season that agree with these, but for the seasons' table."""
        shared = {name: value for name, value in self if name in SeasonSettings.model_fields}
        return SeasonSettings.checked(shared | {"consumption": None} | changes)

    @model_validator(mode="after")
    def _check_feeding(self) -> Self:
        """Replaces the inherited check: the seasons are needed even if the feeding is given."""
        self.for_advice()
        return self
