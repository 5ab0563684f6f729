"""The options of ``scam``."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from capjax.core.settings import AgeList, Flag, Input, Numbers, Simulating
from capjax.reading.options import Reading
from capjax.stocks.newfoundland import quantities as newfoundland


class ScamSettings(Simulating, Reading):
    """The history of a capelin stock from its catches at age, by SCAM.

    The sequential capelin abundance models follow each cohort backwards, with fishing on mature
    fish alone and heavy mortality at spawning. Options by age take one value, or one for each age.
    """

    catches: Annotated[Any, Input("newfoundland/catch_3l.csv")] = Field(
        None,
        description="Thousands caught by year and age before spawning (SCAM 3L), and perhaps "
        "during it (SCAM 3LNO).",
    )
    with_3lno: bool = Field(
        False, description="Go on from SCAM 3L to SCAM 3LNO, with the same terminal F."
    )
    catches_3lno: Annotated[Any, Input("newfoundland/catch_3lno.csv")] = Field(
        None, description="With --with-3lno: the wider area's catches before and during spawning."
    )
    ages: AgeList | None = Field(None, description="Default: from 3 to the table's oldest.")
    terminal_f: Annotated[Numbers, newfoundland.TERMINAL_F] = Field(
        (0.05, 0.14, 0.17, 0.2), description="The last year's F before spawning, by age."
    )
    terminal_f_during: Annotated[Numbers | None, newfoundland.TERMINAL_F] = Field(
        None, description="Start SCAM 3LNO from this F during spawning instead, by age."
    )
    tune: bool = Field(
        False, description="Scale the terminal F to agree with the regression of F on effort."
    )
    effort: Annotated[Any, Input("newfoundland/cpue_3l.csv")] = Field(
        None, description="With --tune: effort by year, or cpue in tonnes per unit of effort."
    )
    f_ages: AgeList | None = Field(
        None, description="The ages in the mean F. Default: all but the youngest."
    )
    maturity: Annotated[Numbers, newfoundland.CAUGHT_MATURE] = Field(
        (0.6, 0.9, 1.0, 1.0), description="The proportion mature on 1 January, by age."
    )
    natural_mortality: Annotated[float, newfoundland.MORTALITY] = Field(
        0.3, description="M per year, apart from spawning."
    )
    months_to_spawning: Annotated[float, newfoundland.MONTHS_TO_SPAWNING] = Field(
        5.0, description="Months from 1 January until spawning."
    )
    spawning_mortality: Annotated[Numbers, newfoundland.SPAWNING_MORTALITY] = Field(
        (1.94,), description="The mortality of spawning, by age."
    )
    total_mortality: Annotated[Numbers | None, newfoundland.SPAWNING_MORTALITY] = Field(
        None,
        description="Z of unfished cohorts by age, which gives the spawning mortality "
        "-log(1 + (exp(M - Z) - 1) / p).",
    )
    weights: Annotated[Any, Input("newfoundland/assumed_weights.csv", "assumed")] = Field(
        None, description="Mean weights by age, or by year and age."
    )
    recruits: Annotated[float | None, newfoundland.RECRUITS, Flag("THOUSANDS")] = Field(
        None,
        description="The last year's two-year-olds, for the projection. Default: the geometric "
        "mean of earlier years.",
    )
    catch_cv: Annotated[float, newfoundland.INPUT_CV] = Field(
        0.1, description="CV of the lognormal error in each catch at age."
    )
    natural_mortality_cv: Annotated[float, newfoundland.INPUT_CV] = Field(
        0.2, description="CV of M, which has one lognormal error for all years and ages."
    )
    spawning_mortality_cv: Annotated[float, newfoundland.INPUT_CV] = Field(
        0.1, description="CV of spawning mortality, with one error for all years and ages."
    )
    maturity_sd: Annotated[float, newfoundland.MATURITY_SD] = Field(
        0.2,
        description="Standard deviation of each age's log odds of being mature. A proportion of "
        "1 stays 1.",
    )
    terminal_f_cv: Annotated[float, newfoundland.INPUT_CV] = Field(
        0.0, description="CV of the terminal F, with one error for all ages."
    )

    @field_validator("ages")
    @classmethod
    def _check_ages(cls, ages: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if ages is not None and (len(ages) < 2 or ages != tuple(range(ages[0], ages[-1] + 1))):
            raise ValueError("give two or more ages in a row, such as 3-6")
        return ages

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("total_mortality", "spawning_mortality")
        self.forbid_with("terminal_f_during", "terminal_f", "tune", "with_3lno")
        if self.effort is not None and not self.tune:
            raise ValueError("--effort needs --tune")
        if self.catches_3lno is not None and not self.with_3lno:
            raise ValueError("--catches-3lno needs --with-3lno; or give that table as --catches")
        return self
