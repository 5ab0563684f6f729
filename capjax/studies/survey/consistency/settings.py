"""The options of ``survey consistency``."""

from typing import Annotated, Any, Literal

from pydantic import Field

from capjax.core.settings import AgeList, Input, Years
from capjax.reading.options import SurveyReading


class ConsistencySettings(SurveyReading):
    """How well a series of surveys follows its cohorts from one age to the next.

    A cohort with a missing number, or on logs a zero, is left out with a warning. A correlation
    needs three cohorts, and its interval four.

    WKCAPELIN BS1 uses all years. BS3 leaves out 2016, and its values come out only with logarithms,
    which it does not mention. The report correlates its printed totals. The bundled tables by
    length miss those at age 1 in 2006 and age 4 in 2012, which moves the third decimal. From age 3
    to 4 the printed totals give 0.7261, where BS1 prints 0.7259.
    """

    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="Numbers at age by year, or by year and length."
    )
    scale: Literal["log", "linear"] = Field(
        "log", description="Correlate the numbers' logarithms, or the numbers themselves."
    )
    ages: AgeList | None = Field(None, description="The ages to follow. Default: 1-4.")
    years: Years | None = Field(None, description="Survey years to use. Default: all.")
    exclude_years: Years = Field((), description="Surveys to leave out, as earlier and as later.")
