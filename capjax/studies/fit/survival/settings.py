"""The options of ``fit survival``."""

from types import MappingProxyType
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.core.settings import AgeList, Input, Years
from capjax.studies.common.fits.settings import FitSettings


class SurvivalSettings(FitSettings):
    """Fit the annual survival of immature (s1) and mature (s2) capelin to successive surveys.

    A cohort's number in the next survey is s1 times its immature fish, plus s2 times the mature
    fish that were not caught. By default this is least squares.
    """

    renamed = MappingProxyType({"data": "cohorts"})

    data: Annotated[Any, Input("barents/cohorts.csv")] = Field(
        None,
        description="Columns immature, mature, catch and survivors; or numbers at age by year; or "
        "a folder of such tables.",
    )
    mature: Annotated[Any, Input()] = Field(
        None, description="Mature numbers at age by year, if --cohorts has only the totals."
    )
    maturity: Annotated[Any, Input()] = Field(
        None, description="Proportions mature at age by year, in place of --mature."
    )
    catches: Annotated[Any, Input()] = Field(
        None, description="Catch in numbers at age by year, if --cohorts has numbers at age."
    )
    missing_catch: Literal["skip", "zero"] = Field(
        "skip", description="Leave out a year and age whose catch is missing, or take it as 0."
    )
    ages: AgeList | None = Field(
        None, description="Ages in the first of two surveys. Default: from 2, for numbers at age."
    )
    years: Years | None = Field(None, description="Years of the first of two surveys, to fit.")
    exclude_years: Years = Field((), description="Such years to leave out.")
    bounded: bool = Field(False, description="Keep the rates from 0 to 1.")
    errors: Literal["normal", "lognormal"] = Field(
        "normal", description="The distribution of the survivors about the model."
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("mature", "maturity")
        return self
