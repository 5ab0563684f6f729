"""The options of ``project``."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import (
    AgeList,
    Catches,
    Flag,
    Input,
    Numbers,
    Simulating,
    Years,
    as_items,
)
from capjax.stocks.assessed import quantities as assessed
from capjax.stocks.assessed.settings import StockSettings

MAX_HORIZON = 100

Rates = Annotated[
    tuple[float, ...], BeforeValidator(as_items), Field(max_length=50), Flag("X[,X..]")
]


class ProjectSettings(Simulating, StockSettings):
    """Catch options for an age-structured stock, with F0.1 and an error budget.

    The first year after the assessment has a TAC or the last F, and each option applies from the
    second. The variance of the projected catch is split among the inputs (Rivard and Foy 1987).
    """

    fbar_ages: AgeList | None = Field(
        None,
        description="The ages whose mean is F. Default: those with a partial recruitment from "
        "0.3, without the plus group.",
    )
    rescale: bool = Field(
        False, description="Divide each year's F at age by its mean before averaging the years."
    )
    equation: Literal["baranov", "pope"] = Field(
        "baranov", description="Fishing all through the year, or all in its middle."
    )
    horizon: Annotated[int, q.count("years", 1, MAX_HORIZON)] = Field(
        2, description="Years to project. With 1, options apply at once."
    )
    tac_kt: Annotated[float | None, assessed.CATCH] = Field(
        None, description="The catch of the first year. Default: what the last year's F takes."
    )
    target_f: Annotated[float | None, assessed.F] = Field(
        None, description="The F of the headline and the error budget. Default: F0.1."
    )
    multipliers: Annotated[Rates, assessed.F_MULTIPLE] = Field(
        (0.0, 0.5, 0.75, 1.0, 1.25), description="Options, as multiples of the last year's F."
    )
    f: Annotated[Rates, assessed.F] = Field((), description="Further options, as values of F.")
    catch_kt: Annotated[Catches, assessed.CATCH] = Field(
        (), max_length=50, description="A further option, as a yearly catch."
    )
    max_f: Annotated[float, assessed.LARGEST_F] = Field(
        3.0, description="The highest F on any age with which a catch is pursued."
    )
    recruits_millions: Annotated[Numbers | None, assessed.RECRUITS] = Field(
        None, description="Recruits: one number, or one a year, of which the last carries on."
    )
    recruit_years: Years | None = Field(
        None, description="The years that give the recruits' mean and CV. Default: all."
    )
    recruit_mean: Literal["geometric", "arithmetic"] = Field(
        "geometric", description="The mean of past recruits that is projected."
    )
    stock_cv: Annotated[Numbers | None, assessed.INPUT_CV] = Field(
        None, description="CV of the last numbers: one, or one for each age. Default: 0.2, assumed."
    )
    catch_cv: Annotated[Numbers | None, assessed.INPUT_CV] = Field(
        None, description="CV of the last catch: one, or one for each age. Default: 0.1, assumed."
    )
    weight_cv: Annotated[Numbers | None, assessed.INPUT_CV] = Field(
        None,
        description="CV of the weights: one, or one for each age. Default: from their two-year "
        "changes.",
    )
    recruit_cv: Annotated[Numbers | None, assessed.INPUT_CV] = Field(
        None, description="CV of the recruits, one or one a year. Default: that of past recruits."
    )
    covariances: Annotated[Any, Input()] = Field(
        None,
        description="The correlation, or the covariance of relative errors, of inputs named like "
        "stock_5, catch_7, weight_7 and recruits_2023. Those not listed are independent. A "
        "covariance may also give an input's own variance.",
    )
    earlier: Annotated[Any, Input()] = Field(
        None,
        description="Up to 100 earlier assessments in the form of --stock, told apart by a column "
        "assessment. Each is projected with its own mean recruits, and with its column tac_kt or "
        "else its last F in the first year.",
    )
    retro: Annotated[int, q.count("projections", 0, 100)] = Field(
        0, description="Compare this many projections from the stock's own past."
    )
    replicates: Annotated[int, q.count("replicates", 2, q.MAX_REPLICATES)] = Field(
        20_000, description="Replicates of the Monte Carlo check."
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("earlier", "retro")
        self.forbid_with("recruits_millions", "recruit_mean")
        if self.recruit_cv is not None:
            self.forbid_with("recruits_millions", "recruit_years")
        if self.horizon == 1 and self.tac_kt is not None:
            raise ValueError("with --horizon 1 the options apply to the first year: give --catch")
        return self
