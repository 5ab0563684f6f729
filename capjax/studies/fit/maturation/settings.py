"""The options of ``fit maturation``."""

from types import MappingProxyType
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import AgeList, Input, Years, flag_name
from capjax.reading.options import SurveyReading
from capjax.studies.common.fits.settings import FitSettings

Method = Literal["cohort", "catch-lengths", "staged"]

_LENGTH_OPTIONS = ("length_mark", "class_width", "length_unit")
_SURVEY_OPTIONS = ("number_unit", "weight_unit", "empty_cells", "duplicates", "species")
_OWN_OPTIONS = {
    "cohort": ("survey", "catches", "ages", "mortality"),
    "catch-lengths": ("survey", "catches", "catch_lengths", "ages"),
    "staged": ("staged", "pool_sexes", "resample"),
}


class MaturationSettings(FitSettings, SurveyReading):
    """Fit the share of capelin that is maturing at each length."""

    named_quantities = MappingProxyType({"p1": q.MATURATION_SLOPE, "p2": q.MATURATION_LENGTH})

    method: Method = Field(
        "cohort",
        description="cohort: from how many fish the next survey finds. catch-lengths: from the "
        "lengths in the winter catch. staged: from fish whose gonads were staged.",
    )
    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="The autumn survey by year, length and age."
    )
    catches: Annotated[Any, Input()] = Field(
        None,
        description="Billions caught by year, age and month. Default: none. With the "
        "catch-lengths method, the same as --catch-lengths.",
    )
    catch_lengths: Annotated[Any, Input("maturation/simulated_catch_lengths.csv", "simulated")] = (
        Field(None, description="For the catch-lengths method: the catch by year and length.")
    )
    staged: Annotated[Any, Input("maturation/simulated_staged.csv", "simulated")] = Field(
        None, description="For the staged method: maturing and total fish by length."
    )
    ages: AgeList | None = Field(
        None,
        description="The survey's ages to use. Default: 2-4 for cohorts, all for catch lengths.",
    )
    years: Years | None = Field(
        None, description="Survey years to fit. Default: all, but for 2016 in the cohort fit."
    )
    exclude_years: Years = Field((), description="Survey years to leave out.")
    mortality: Literal["constant", "by-year"] = Field(
        "constant", description="Whether cohorts share one mortality, or each year has its own."
    )
    pool_sexes: bool = Field(False, description="Fit one curve to staged fish of both sexes.")
    resample: Literal["year", "sample", "class"] | None = Field(
        None,
        description="What refits of staged fish draw or leave out. Default: the first of these "
        "of which there are five.",
    )

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        others = (name for names in _OWN_OPTIONS.values() for name in names)
        if idle := self.given(*(name for name in others if name not in _OWN_OPTIONS[self.method])):
            method = next(method for method, names in _OWN_OPTIONS.items() if idle[0] in names)
            raise ValueError(
                f"{flag_name(idle[0])} has no use with --method {self.method}; "
                f"it belongs to --method {method}"
            )
        self.forbid_with("catches", "catch_lengths")
        if self.method == "cohort" and self.ages is not None:
            ages = sorted(set(self.ages))
            if len(ages) < 2 or ages[-1] - ages[0] >= len(ages):
                raise ValueError("--ages: a cohort needs two or more ages in a row, such as 2-3")
        if self.ages == ():
            raise ValueError("--ages names no age")
        return self

    @model_validator(mode="after")
    def _check_survey_reading(self) -> Self:
        """In place of the inherited check: here the options for lengths serve other tables too."""
        measured = self.given("survey", "staged", "catch_lengths")
        measured += self.given("catches") if self.method == "catch-lengths" else []
        idle = [] if self.given("survey") else self.given(*_SURVEY_OPTIONS)
        idle += [] if measured else self.given(*_LENGTH_OPTIONS)
        if idle:
            raise ValueError(f"{flag_name(idle[0])} describes a file of your own; give --survey")
        return self
