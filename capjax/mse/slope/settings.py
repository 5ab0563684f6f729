"""The options of ``mse slope``."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from capjax.mse.settings import LoopSettings
from capjax.projection.settings import StockSettings
from capjax.settings import (
    MAX_BIOMASS_KT,
    Flag,
    Input,
    Kilotonnes,
    Probability,
    Ranges,
    as_items,
)

MAX_SURVEYS = 10

_Items = BeforeValidator(as_items)
_Sigma = Annotated[float, Field(ge=0, le=3)]
_Biomass = Annotated[float, Field(gt=0, le=MAX_BIOMASS_KT)]
_Catches = Annotated[tuple[Kilotonnes, ...], _Items, Field(min_length=1), Flag("KT[,KT..]")]
_Gains = Annotated[
    tuple[Annotated[float, Field(ge=0, le=100)], ...], _Items, Field(min_length=1), Flag("X[,X..]")
]
_BY_SURVEY = Field(min_length=1, max_length=MAX_SURVEYS)
_Sigmas = Annotated[tuple[_Sigma, ...], _Items, _BY_SURVEY, Flag("X[,X..]")]
_Rhos = Annotated[
    tuple[Annotated[float, Field(gt=-1, lt=1)], ...], _Items, _BY_SURVEY, Flag("X[,X..]")
]


class SlopeSettings(LoopSettings, StockSettings):
    """Test a TAC that follows the trend in survey indices, in a closed loop.

    Each year's TAC is the last one times 1 + lambda times the surveys' mean slope, within a limit
    on change (Butterworth and Rademeyer). Every lambda and first TAC meets the same futures.
    """

    surveys: Annotated[Any, Input("slope/surveys_simulated.csv", standing="simulated")] = Field(
        None,
        description="Past indices, of biomass or at age. Default with --stock: assumed surveys.",
    )
    operating_models: Annotated[Any, Input("slope/models_assumed.csv", standing="assumed")] = Field(
        None, description="The operating models: their steepness, recruitment and mortality."
    )
    starts: Annotated[Any, Input()] = Field(
        None, description="Replicates of the first numbers at age, and of other parameters."
    )
    lambdas: _Gains = Field(
        (0.5, 1.0, 1.5, 2.0, 3.0), description="The values of lambda to compare or tune among."
    )
    first_tac_kt: _Catches | None = Field(
        None, description="First TACs to compare. Default: 0.4 to 1 times the last catch."
    )
    max_change: float = Field(
        0.2, ge=0, le=1, description="The largest change of the TAC in a year, as a fraction."
    )
    window: int = Field(5, ge=2, le=20, description="The number of years in each slope.")
    lag: int = Field(2, ge=1, le=5, description="Years from the slope's last index to its TAC.")
    interim_years: int = Field(2, ge=0, le=10, description="Years before the rule is first used.")
    interim_catch_kt: _Catches | None = Field(
        None, description="Their catch: one, or one a year. Default: that of the last year."
    )
    tune: Literal["risk", "biomass"] | None = Field(
        None, description="Find each lambda's largest first TAC that meets this kind of target."
    )
    risk: Probability = Field(0.05, description="The highest acceptable risk 3.")
    target_biomass_kt: _Biomass | None = Field(
        None, description="With --tune biomass: the least median SSB in the final year."
    )
    blim_kt: _Biomass | None = Field(
        None, description="The SSB that risks refer to. Default: the assessment's lowest."
    )
    missed: float = Field(
        0.0, ge=0, le=1, description="Probability that a survey fails, and its last index is used."
    )
    survey_sigma: _Sigmas | None = Field(
        None, description="Each year's new log error: one, or one a survey. Default: estimated."
    )
    survey_rho: _Rhos | None = Field(
        None, description="The errors' autocorrelation, likewise. Default: estimated."
    )
    young_ages: Ranges | None = Field(
        None, description="Ages whose first numbers get noise. Default: the prerecruits."
    )
    young_sigma: _Sigma | None = Field(
        None, description="Its log-scale size. Default: that of recruitment, or 0 with --starts."
    )
    max_harvest: Probability = Field(
        0.9, description="The highest share of the most fished age that can be caught in a year."
    )
    mean_years: int = Field(
        5, ge=1, description="How many last years give the weights, maturity, M and selection."
    )
    years: int = Field(30, ge=2, le=200, description="Number of years under the rule.")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("tune", "first_tac_kt")
        if (self.tune == "biomass") != (self.target_biomass_kt is not None):
            raise ValueError("give --tune biomass and --target-biomass together")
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
