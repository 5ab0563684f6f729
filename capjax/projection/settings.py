"""The options of ``project``, and those of every command that reads an assessed stock."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from capjax.reading.options import Reading
from capjax.settings import (
    MAX_REPLICATES,
    Catches,
    Flag,
    Input,
    Kilotonnes,
    Numbers,
    Ranges,
    Simulating,
    as_items,
)

MAX_HORIZON = 100
MAX_F = 10

_LARGEST_CV = 3

Mortality = Annotated[float, Field(ge=0, le=MAX_F)]
Rates = Annotated[
    tuple[Mortality, ...], BeforeValidator(as_items), Field(max_length=50), Flag("X[,X..]")
]


class StockSettings(Reading):
    """How an assessment is read, and carried into the future."""

    stock: Annotated[Any, Input("barents/cod.csv")] = Field(
        None, description="N, F, M, weights and maturity by year and age: a table, or a folder."
    )
    year: int | None = Field(
        None, description="The assessment's last year. Default: the last with N and F."
    )
    mean_years: int = Field(
        3, ge=1, description="How many last years give the weights, maturity, M and selection."
    )
    smooth: bool = Field(False, description="Smooth the selection by running medians of three.")
    plus_group: bool = Field(True, description="Whether the oldest age holds all older fish.")


class ProjectSettings(Simulating, StockSettings):
    """Catch options for an age-structured stock, with F0.1 and an error budget.

    The first year after the assessment has a TAC or the last F, and each option applies from the
    second. The variance of the projected catch is split among the inputs (Rivard and Foy 1987).
    """

    fbar_ages: Ranges | None = Field(
        None, description="The ages whose mean is F. Default: the recruited, but no plus group."
    )
    rescale: bool = Field(
        False, description="Divide each year's F at age by its mean before averaging the years."
    )
    equation: Literal["baranov", "pope"] = Field(
        "baranov", description="Fishing all through the year, or all in its middle."
    )
    horizon: int = Field(
        2, ge=1, le=MAX_HORIZON, description="Years to project. With 1, options apply at once."
    )
    tac_kt: Kilotonnes | None = Field(
        None, description="The catch of the first year. Default: what the last year's F takes."
    )
    target_f: Mortality | None = Field(
        None, description="The F of the headline and the error budget. Default: F0.1."
    )
    multipliers: Rates = Field(
        (0.0, 0.5, 0.75, 1.0, 1.25), description="Options, as multiples of the last year's F."
    )
    f: Rates = Field((), description="Further options, as values of F.")
    catch_kt: Catches = Field((), max_length=50, description="A further option, as a yearly catch.")
    max_f: float = Field(
        3.0, gt=0, le=MAX_F, description="The highest F on any age with which a catch is pursued."
    )
    recruits_millions: Numbers | None = Field(
        None, description="Recruits: one number, or one a year, of which the last carries on."
    )
    recruit_years: Ranges | None = Field(
        None, description="The years that give the recruits' mean and CV. Default: all."
    )
    recruit_mean: Literal["geometric", "arithmetic"] = Field(
        "geometric", description="The mean of past recruits that is projected."
    )
    stock_cv: Numbers | None = Field(
        None, description="CV of the last numbers: one, or one for each age. Default: 0.2, assumed."
    )
    catch_cv: Numbers | None = Field(
        None, description="CV of the last catch at age, likewise. Default: 0.1, assumed."
    )
    weight_cv: Numbers | None = Field(
        None, description="CV of the weights, likewise. Default: from their two-year changes."
    )
    recruit_cv: Numbers | None = Field(
        None, description="CV of the recruits, one or one a year. Default: that of past recruits."
    )
    covariances: Annotated[Any, Input()] = Field(
        None, description="Pairs of inputs, with the correlation or covariance of their errors."
    )
    earlier: Annotated[Any, Input()] = Field(
        None, description="Earlier assessments, whose projections are compared with --stock."
    )
    retro: int = Field(
        0, ge=0, le=100, description="Compare this many projections from the stock's own past."
    )
    replicates: int = Field(
        20_000, ge=2, le=MAX_REPLICATES, description="Replicates of the Monte Carlo check."
    )

    @field_validator("stock_cv", "catch_cv", "weight_cv", "recruit_cv")
    @classmethod
    def _check_cv(cls, cvs: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if cvs and max(cvs) > _LARGEST_CV:
            raise ValueError(f"a CV is a fraction of at most {_LARGEST_CV}: write 20% as 0.2")
        return cvs

    @field_validator("recruits_millions")
    @classmethod
    def _check_recruits(cls, recruits: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if recruits and max(recruits) > 1e8:
            raise ValueError("recruits are in millions, and at most 1e8")
        return recruits

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("earlier", "retro")
        self.forbid_with("recruits_millions", "recruit_mean")
        if self.recruit_cv is not None:
            self.forbid_with("recruits_millions", "recruit_years")
        if self.horizon == 1 and self.tac_kt is not None:
            raise ValueError("with --horizon 1 the options apply to the first year: give --catch")
        return self
