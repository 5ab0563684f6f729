"""The options of ``mse slope``."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from capjax.core import quantities as q
from capjax.core.settings import AgeList, Flag, Input, Kilotonnes, Names, Numbers
from capjax.stocks.assessed import quantities as assessed
from capjax.stocks.assessed.settings import StockSettings
from capjax.studies.mse.settings import HORIZON, LoopSettings, TuningSettings

MAX_SURVEYS = 10

_BySurvey = Annotated[Numbers, Field(max_length=MAX_SURVEYS)]
_TUNE = Flag("[gradient|risk|biomass]", bare="gradient")


class SlopeSettings(LoopSettings, TuningSettings, StockSettings):
    """Test a TAC that follows the trend in survey indices, in a closed loop.

    Each year's TAC is the last one times 1 + lambda times the surveys' mean slope, within a limit
    on change (Butterworth and Rademeyer). All its settings meet the same random numbers.
    """

    renamed = MappingProxyType({"surveys": "survey", "years": "horizon"})
    tunable = MappingProxyType({"lambda": None, "first-tac": None, "max-change": "max_change"})

    surveys: Annotated[Any, Input("slope/surveys_simulated.csv", "simulated")] = Field(
        None,
        description="Past indices, of biomass or at age. Default with --stock: assumed surveys.",
    )
    operating_models: Annotated[Any, Input("slope/models_assumed.csv", "assumed")] = Field(
        None, description="The operating models: their steepness, recruitment and mortality."
    )
    starts: Annotated[Any, Input()] = Field(
        None, description="Replicates of the first numbers at age, and of other parameters."
    )
    lambdas: Annotated[Numbers, assessed.GAIN] = Field(
        (0.5, 1.0, 1.5, 2.0, 3.0), description="The values of lambda to compare or tune among."
    )
    first_tac_kt: Annotated[Kilotonnes | None, assessed.CATCH] = Field(
        None, description="First TACs to compare. Default: 0.4 to 1 times the last catch."
    )
    max_change: Annotated[float, q.share("the largest change", (0.03, 1), zero="usual")] = Field(
        0.2, description="The largest change of the TAC in a year, as a fraction."
    )
    window: Annotated[int, q.count("years", 2, 20)] = Field(
        5, description="The number of years in each slope."
    )
    lag: Annotated[int, q.count("years", 1, 5)] = Field(
        2, description="Years from the slope's last index to its TAC."
    )
    interim_years: Annotated[int, q.count("years", 0, 10)] = Field(
        2, description="Years before the rule is first used."
    )
    interim_catch_kt: Annotated[Kilotonnes | None, assessed.CATCH] = Field(
        None, description="Their catch: one, or one a year. Default: that of the last year."
    )
    tune: Annotated[Literal["gradient", "risk", "biomass"] | None, _TUNE] = Field(
        None,
        description="gradient: tune lambda and the first TAC together, and find the frontier. "
        "risk, biomass: find each lambda's largest first TAC that meets this kind of target.",
    )
    tune_parameters: Names | None = Field(
        None,
        description="Those to tune by gradient, of lambda, first-tac and max-change. "
        "Default: the first two.",
    )
    risk: Annotated[float, q.RISK] = Field(0.05, description="The highest acceptable risk 3.")
    target_biomass_kt: Annotated[float | None, assessed.REFERENCE_SSB] = Field(
        None, description="With --tune: the least median SSB in the final year, in place of --risk."
    )
    blim_kt: Annotated[float | None, assessed.REFERENCE_SSB] = Field(
        None, description="The SSB that risks refer to. Default: the assessment's lowest."
    )
    missed: Annotated[float, q.share("a probability")] = Field(
        0.0, description="Probability that a survey fails, and its last index is used."
    )
    survey_sigma: Annotated[_BySurvey | None, assessed.LOG_SIGMA] = Field(
        None, description="Each year's new log error: one, or one a survey. Default: estimated."
    )
    survey_rho: Annotated[_BySurvey | None, assessed.AUTOCORRELATION] = Field(
        None, description="The errors' autocorrelation, likewise. Default: estimated."
    )
    young_ages: AgeList | None = Field(
        None, description="Ages whose first numbers get noise. Default: the prerecruits."
    )
    young_sigma: Annotated[float | None, assessed.LOG_SIGMA] = Field(
        None, description="Its log-scale size. Default: that of recruitment, or 0 with --starts."
    )
    max_harvest: Annotated[float, q.share("the highest share caught", (0.3, 1), ends="()")] = Field(
        0.9, description="The highest share of the most fished age that can be caught in a year."
    )
    mean_years: Annotated[int, q.count("years", 1)] = Field(
        5, description="How many last years give the weights, maturity, M and selection."
    )
    years: Annotated[int, HORIZON] = Field(30, description="Number of years under the rule.")

    @field_validator("tune", mode="before")
    @classmethod
    def _as_switch(cls, value: Any) -> Any:
        return ("gradient" if value else None) if isinstance(value, bool) else value

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.check_tuning(self.tune == "gradient", "--tune gradient")
        if "first-tac" not in (self.tune_parameters or ["first-tac"]):
            raise ValueError("--tune-parameters must include first-tac")
        if self.tune != "gradient":
            self.forbid_with("tune", "first_tac_kt")
            if (self.tune == "biomass") != (self.target_biomass_kt is not None):
                raise ValueError("give --target-biomass together with --tune biomass or gradient")
        if self.interim_catch_kt and len(self.interim_catch_kt) not in (
            min(self.interim_years, 1),
            self.interim_years,
        ):
            raise ValueError(
                f"--interim-catch has {len(self.interim_catch_kt)} values for "
                f"{self.interim_years} --interim-years"
            )
        if self.young_ages is not None and not self.young_noise:
            raise ValueError("--young-ages has no effect here unless --young-sigma is above 0")
        return self

    @property
    def young_noise(self) -> bool:
        """Whether young ages get noise. Replicates of the numbers hold it already."""
        return self.starts is None if self.young_sigma is None else self.young_sigma > 0


class OwnRuleSettings(SlopeSettings):
    """The options with a rule of the user's own, which only Python can give."""

    rule: Callable[..., Any] = Field(description="A JAX function that sets the TAC.")
