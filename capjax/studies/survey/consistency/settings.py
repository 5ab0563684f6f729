"""The options of ``survey consistency``."""

from typing import Annotated, Any, Literal

from pydantic import Field

from capjax.core.settings import AgeList, Input, Years
from capjax.reading.options import SurveyReading


class ConsistencySettings(SurveyReading):
    """How well a series of surveys follows its cohorts from one age to the next."""

    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="Numbers at age by year, or by year and length."
    )
    scale: Literal["log", "linear"] = Field(
        "log", description="Correlate the numbers' logarithms, or the numbers themselves."
    )
    ages: AgeList | None = Field(None, description="The ages to follow. Default: 1-4.")
    years: Years | None = Field(None, description="Survey years to use. Default: all.")
    exclude_years: Years = Field((), description="Survey years to leave out, with their pairs.")
