"""The options of ``survey mortality``."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Flag, Input, Years
from capjax.reading.options import SurveyReading
from capjax.stocks.barents import quantities as barents


class MortalitySettings(SurveyReading):
    """Mortality from immature capelin at age 2 to all at age 3, a year later.

    The selections benchmark and abundant are alternatives 1 and 2 of WKCAPELIN BS6. The result also
    summarises BS6's two earlier ones, which keep the years before 1987. Its regression_m is -log of
    the slope, through the origin, of survivors plus catch on immatures. A cohort with a number of 0
    is left out with a warning.
    """

    cohorts: Annotated[Any, Input("barents/cohorts.csv")] = Field(
        None, description="Cohorts at ages 2 and 3, with the catch of immatures in between."
    )
    survey: Annotated[Any, Input()] = Field(
        None, description="Surveys by length and age, in place of --cohorts. They give no M."
    )
    maturation_length: Annotated[float | None, q.MATURATION_LENGTH, Flag("CM")] = Field(
        None, description="With --survey: the length from which fish mature. Default: 14."
    )
    selection: Literal["benchmark", "abundant", "all"] = Field(
        "benchmark",
        description="benchmark: from 1987 but not 2015-2016. abundant: those with many at age 2.",
    )
    abundant_from: Annotated[float, barents.COHORT, Flag("BILLIONS")] = Field(
        60.0, description="The number at age 2 from which a cohort is abundant."
    )
    years: Years | None = Field(None, description="Your own survey years, in place of --selection.")
    exclude_years: Years = Field((), description="Survey years to leave out of every selection.")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("survey", "cohorts")
        self.forbid_with("years", "selection")
        if self.given("maturation_length") and not self.given("survey"):
            raise ValueError("--maturation-length needs --survey")
        return self
