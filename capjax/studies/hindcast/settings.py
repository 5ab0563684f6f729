"""The options of ``hindcast``."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Formerly, Input, Numbers, Year, Years, flag_name
from capjax.reading.options import SurveyReading
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.settings import ForecastSettings
from capjax.studies.advise.barents.settings import BarentsSettings
from capjax.studies.fit.consumption.settings import Seasons


class HindcastSettings(ForecastSettings, SurveyReading):
    """Past spawning stocks of Barents Sea capelin, and the advice that the rule would have given.

    Each season is run from the autumn survey to 1 April, with its own catch, mortality and cod.
    """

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
    advice: bool = Field(True, description="Apply the rule to each year of the survey table.")
    escapement_kt: Annotated[float, barents.ESCAPEMENT] = Field(
        200.0, description="The spawning stock that the rule leaves."
    )
    blim_kt: Annotated[float, barents.BLIM] = Field(
        68.0, description="B_lim. The default is the benchmark's."
    )
    blim_years: Years | None = Field(
        None, min_length=1, description="Take B_lim as the lowest SSB of these spawning years."
    )
    blim_breakpoint: bool = Field(
        False, description="Take B_lim as the breakpoint of a hockey stick."
    )
    blim_interval: Annotated[Literal["small-sample", "asymptotic"], Formerly("asymptotic")] = Field(
        "small-sample", description="The limit of the breakpoint's profile interval."
    )

    def for_advice(self, **changes: Any) -> BarentsSettings:
        """The settings of ``advise barents`` that agree with these, but for the seasons' table."""
        shared = {name: value for name, value in self if name in BarentsSettings.model_fields}
        return BarentsSettings.checked(shared | {"consumption": None} | changes)

    @model_validator(mode="after")
    def _check_feeding(self) -> Self:
        """Replaces the inherited check: the seasons are needed even if the feeding is given."""
        self.for_advice()
        return self

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("blim_kt", "blim_years", "blim_breakpoint")
        self.forbid_with("blim_years", "blim_breakpoint")
        if not self.advice and (idle := self.given("risk", "catch_shares")):
            raise ValueError(f"{flag_name(idle[0])} cannot be combined with --no-advice")
        return self
