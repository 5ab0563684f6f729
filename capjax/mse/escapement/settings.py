"""The options of ``mse escapement``."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from capjax.barents.consumption.settings import Seasons
from capjax.barents.settings import ForecastSettings
from capjax.mse.settings import MAX_HORIZON, LoopSettings, size_problem
from capjax.reading.options import SurveyReading
from capjax.settings import MAX_BIOMASS_KT, Flag, Input, Kilotonnes, Numbers, as_items

MAX_RULES = 20
MAX_INNER = 100_000

_Escapement = Annotated[float, Field(gt=0, le=MAX_BIOMASS_KT)]


class EscapementSettings(LoopSettings, ForecastSettings, SurveyReading):
    """Test the Barents Sea escapement rule in a closed loop: an exploration, not ICES advice.

    A life cycle conditioned on the history is surveyed with error, and each year's TAC comes from
    the stochastic advice. Escapements are compared with a fixed share, and with no fishing.
    """

    escapement_kt: Annotated[
        tuple[_Escapement, ...], BeforeValidator(as_items), Flag("KT[,KT..]")
    ] = Field(
        (68.0, 100.0, 150.0, 200.0, 300.0, 400.0),
        min_length=1,
        max_length=MAX_RULES,
        description="The escapements to compare.",
    )
    fraction: Numbers = Field(
        (0.1,), max_length=MAX_RULES, description="Fixed shares of the surveyed maturing biomass."
    )
    blim_kt: Kilotonnes = Field(68.0, description="B_lim, which the risks refer to.")
    years: int = Field(50, ge=2, le=MAX_HORIZON, description="Number of years in each future.")
    burn_in: int = Field(10, ge=0, description="First years to leave out of the statistics.")
    advice: Literal["table", "full"] = Field(
        "table", description="Interpolate the advice in a table, or compute it in every year."
    )
    inner_replicates: int = Field(
        1000, ge=20, le=MAX_INNER, description="Replicates in the forecast of each advice."
    )
    cv: float = Field(0.2, ge=0, le=3, description="The survey's CV at age in the advice.")
    survey_cv: float | None = Field(
        None, ge=0, le=3, description="The survey's true CV at age. Default: that of --cv."
    )
    survey_bias: float = Field(
        1.0, ge=0.1, le=10, description="Mean of survey over truth: 1.2 is 20% too high."
    )
    breakpoint_kt: Annotated[float, Field(ge=1, le=MAX_BIOMASS_KT)] = Field(
        68.0, description="The SSB under which recruitment falls. Assumed, not fitted."
    )
    run_years: float = Field(
        10.0, ge=1, description="Mean length of a run of historical years; 1 draws them singly."
    )
    recruitment_scale: float = Field(
        1.0, ge=0.1, le=10, description="Future recruitment over that of the history."
    )
    cod_scale: float = Field(
        1.0, ge=0.1, le=10, description="Future predation ability over that of the history."
    )
    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="Surveys by length and age, which give maturity and weight at age."
    )
    consumption: Seasons = Field(
        None, description="The seasons of the history, to which the cod's feeding is also fitted."
    )
    cohorts: Annotated[Any, Input("barents/cohorts.csv")] = Field(
        None, description="Cohorts at ages 2 and 3, which give recruitment and mortality."
    )
    cod_year: int | None = Field(
        None, description="The cod whose ages set the estimate's error. Default: the last."
    )

    @field_validator("escapement_kt", "fraction")
    @classmethod
    def _check_distinct(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if len({f"{value:g}" for value in values}) < len(values):
            raise ValueError("a value is given twice")
        return values

    @field_validator("fraction")
    @classmethod
    def _check_fraction(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0 < share <= 1 for share in shares):
            raise ValueError("a share is above 0 and at most 1: write 10% as 0.1")
        return shares

    def forbid_with(self, field: str, *others: str) -> None:
        """The consumption table is also the history, so it has an effect without the fit too."""
        super().forbid_with(field, *(name for name in others if name != "consumption"))

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        rules = len(self.escapement_kt) + len(self.fraction) + 1
        if problem := size_problem(self.replicates, rules, self.years):
            raise ValueError(problem)
        if self.inner_replicates * min(self.risk, 1 - self.risk) < 1:
            raise ValueError(
                f"--inner-replicates {self.inner_replicates} cannot measure a --risk of {self.risk}"
            )
        return self
