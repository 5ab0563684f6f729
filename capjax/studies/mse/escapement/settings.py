"""The options of ``mse escapement``."""

import math
from dataclasses import replace
from types import MappingProxyType
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Formerly, Input, Kilotonnes, Numbers, Year
from capjax.reading.options import SurveyReading
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.settings import ForecastSettings, Seasons
from capjax.studies.common.barents.life_cycle_settings import DRAWS, LifeCycleOptions
from capjax.studies.mse.escapement.tuning_settings import EscapementTuning
from capjax.studies.mse.settings import BURN_IN, HORIZON, LoopSettings, size_problem

MAX_RULES = 20
MAX_INNER = 100_000
ASSUMED_BREAKPOINT_KT = 68.0

_ESCAPEMENT = replace(barents.ESCAPEMENT, zero=None)
_BREAKPOINT = replace(barents.BLIM, name="the breakpoint", possible=(1, 20_000), zero=None)
_SHARE = q.share("a share of the survey", (0.02, 0.6), ends="(]")
_FACTOR = q.Quantity("a factor", "", (0.1, 10), (0.25, 3), advice="Write 20% more as 1.2.")
_MINIMUM = replace(q.CAPELIN_CATCH, name="a minimum quota", usual=(5, 300))
_CAP = replace(q.CAPELIN_CATCH, name="a cap", possible=(1, 20_000), usual=(20, 2_500), zero=None)
_CHANGE = q.share("the largest change", (0.03, 1), ends="(]")
_RUN = q.Quantity("the mean length of a run", "years", (1, math.inf))


class EscapementSettings(
    LoopSettings, EscapementTuning, ForecastSettings, LifeCycleOptions, SurveyReading
):
    """Test the Barents Sea escapement rule in a closed loop: an exploration, not ICES advice.

    A life cycle conditioned on the history is surveyed with error, and each year's TAC comes from
    the stochastic advice. Escapements are compared with a fixed share, and with no fishing.

    The stock has ages 2, 3 and 4+. Its maturity at age 2 comes from the cohorts; weights and older
    maturity come from the survey's 14 cm cut-off, or its means in years without a table. A factor
    on the weights is calibrated to each year's surveyed maturing biomass. The consumption table
    must have no gap. The years 2015 and 2016, and any with an empty monthly_m, are never drawn.

    The resampled model starts in a random historical year. It divides each year class by the
    recruitment curve's share at its parents' SSB, or by 1 if that is unknown or under 1 kt, so a
    higher --breakpoint raises the catch. The life-cycle model starts from the last year's estimated
    stock, and keeps its fitted plateau under another --breakpoint.

    The table of advice holds the mean of ten advices at each of 12 biomasses, 3 CVs of the total
    and 4 levels of cod. Check with --advice full if the stock or cod are far from the history's.
    """

    renamed = MappingProxyType({"years": "horizon"})

    operating_model: Literal["resampled", "life-cycle"] = Field(
        "resampled",
        description="resampled: runs of historical years, whose surveys are taken as true. "
        "life-cycle: each trajectory takes a posterior draw of the life-cycle fit.",
    )
    escapement_kt: Annotated[Kilotonnes, _ESCAPEMENT] = Field(
        (68.0, 100.0, 150.0, 200.0, 300.0, 400.0),
        min_length=1,
        max_length=MAX_RULES,
        description="The escapements to compare.",
    )
    fraction: Annotated[Numbers, _SHARE] = Field(
        (0.1,), max_length=MAX_RULES, description="Fixed shares of the surveyed maturing biomass."
    )
    minimum_quota_kt: Annotated[float, _MINIMUM] = Field(
        0.0, description="The least TAC in every year, also where a rule would close the fishery."
    )
    cap_kt: Annotated[float | None, _CAP] = Field(None, description="The largest TAC.")
    max_change: Annotated[float | None, _CHANGE] = Field(
        None,
        description="The TAC's largest change between two open years, as a fraction. The cap and "
        "the minimum quota come after it.",
    )
    stress: bool = Field(False, description="Repeat every rule under the standard stress tests.")
    compare_models: bool = Field(
        False, description="Check both operating models on the real surveys, and on a forecast."
    )
    blim_kt: Annotated[float, barents.BLIM] = Field(
        68.0, description="B_lim, which the risks refer to."
    )
    years: Annotated[int, HORIZON] = Field(
        50, description="Number of years in each simulated trajectory."
    )
    burn_in: Annotated[int, BURN_IN] = Field(
        10, description="First years to leave out of the statistics."
    )
    advice: Literal["table", "full"] = Field(
        "table", description="Interpolate the advice in a table, or compute it in every year."
    )
    inner_replicates: Annotated[int, q.count("replicates", 20, MAX_INNER)] = Field(
        1000, description="Replicates in the forecast of each advice."
    )
    cv: Annotated[float, q.SURVEY_CV_AT_AGE] = Field(
        0.2, description="The survey's CV at age in the advice."
    )
    survey_cv: Annotated[float | None, q.SURVEY_CV_AT_AGE] = Field(
        None,
        description="The survey's true CV at age. Default: that of --cv, or in the life-cycle "
        "model the fitted error.",
    )
    survey_bias: Annotated[float, _FACTOR] = Field(
        1.0, description="A factor on every survey: 1.2 is 20% too high."
    )
    breakpoint_kt: Annotated[float | None, _BREAKPOINT, Formerly(ASSUMED_BREAKPOINT_KT)] = Field(
        None,
        description="The SSB under which recruitment falls. Default: 68, assumed, or in the "
        "life-cycle model the fitted one.",
    )
    run_years: Annotated[float, _RUN] = Field(
        10.0, description="Mean length of a run of historical years; 1 draws them singly."
    )
    recruitment_scale: Annotated[float, _FACTOR] = Field(
        1.0, description="Future recruitment over that of the history."
    )
    cod_scale: Annotated[float, _FACTOR] = Field(
        1.0, description="Future predation ability over that of the history."
    )
    survey_errors: Literal["normal", "student"] = Field(
        "student", description=LifeCycleOptions.model_fields["survey_errors"].description
    )
    posterior: Annotated[int, DRAWS] = Field(
        8000, description="Draws from the life-cycle fit, of which up to 2,000 are kept."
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
    cod_year: Year | None = Field(
        None, description="The cod whose ages set the estimate's error. Default: the last."
    )

    @property
    def fits_life_cycle(self) -> bool:
        """Whether the run needs the posterior of the life-cycle fit."""
        return self.operating_model == "life-cycle" or self.compare_models

    @field_validator("escapement_kt", "fraction")
    @classmethod
    def _check_distinct(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if len({f"{value:g}" for value in values}) < len(values):
            raise ValueError("a value is given twice")
        return values

    def forbid_with(self, field: str, *others: str) -> None:
        """The consumption table is also the history, so it has an effect without the fit too."""
        super().forbid_with(field, *(name for name in others if name != "consumption"))

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        rules = len(self.escapement_kt) + len(self.fraction) + 1 + 2 * self.tune
        if problem := size_problem(self.replicates, rules, self.years):
            raise ValueError(problem)
        if self.inner_replicates * min(self.risk, 1 - self.risk) < 1:
            raise ValueError(
                f"--inner-replicates {self.inner_replicates} cannot measure a --risk of {self.risk}"
            )
        return self

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.cap_kt is not None and self.minimum_quota_kt > self.cap_kt:
            raise ValueError(
                f"--minimum-quota {self.minimum_quota_kt:g} is above --cap {self.cap_kt:g}"
            )
        return self

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        self.priors_of(["recruitment"])
        idle = self.given("posterior", *LifeCycleOptions.__annotations__)
        if idle and not self.fits_life_cycle:
            raise ValueError(f"{self.flag(idle[0])} needs --operating-model life-cycle")
        return self
