"""The options of ``hindcast``."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.barents.advice.settings import BarentsSettings
from capjax.barents.consumption.settings import Constraint, Response, Seasons
from capjax.reading.options import SurveyReading
from capjax.settings import Input, Numbers, Ranges, Simulating, flag_name

_OWN = {"consumption"}


def _as_in_advice(field: str) -> Any:
    """The default and the help of an option of ``advise barents``, which also checks its value."""
    declared = BarentsSettings.model_fields[field]
    return Field(declared.default, description=declared.description)


class HindcastSettings(Simulating, SurveyReading):
    """Past spawning stocks of Barents Sea capelin, and the advice that the rule would have given.

    Each season is run from the autumn survey to 1 April, with its own catch, mortality and cod.
    """

    consumption: Seasons = Field(
        None, description="Biomass, mortality and catch by year. The feeding is fitted to it too."
    )
    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = _as_in_advice("survey")
    years: Ranges | None = Field(None, description="Survey years to run. Default: all.")
    advice: bool = Field(True, description="Apply the rule to each year of the survey table.")
    blim_kt: float = Field(68.0, description="B_lim. The default is the benchmark's.")
    blim_years: Ranges | None = Field(
        None, min_length=1, description="Take B_lim as the lowest SSB of these spawning years."
    )
    blim_breakpoint: bool = Field(
        False, description="Take B_lim as the breakpoint of a hockey stick."
    )
    cv: Numbers = _as_in_advice("cv")
    cohorts: Annotated[Any, Input("barents/cohorts.csv")] = _as_in_advice("cohorts")
    mortality_years: Ranges | None = _as_in_advice("mortality_years")
    cod: Annotated[Any, Input("barents/cod.csv")] = _as_in_advice("cod")
    cod_cv: Numbers = _as_in_advice("cod_cv")
    cod_mortality: bool = _as_in_advice("cod_mortality")
    svalbard: Annotated[Any, Input("barents/cod.csv")] = _as_in_advice("svalbard")
    svalbard_years: Ranges | None = _as_in_advice("svalbard_years")
    response: Response = 3
    constraint: Constraint = "nonnegative"
    bootstrap: int = _as_in_advice("bootstrap")
    cmax: float | None = _as_in_advice("cmax")
    chalf: float | None = _as_in_advice("chalf")
    pairs: Annotated[Any, Input()] = _as_in_advice("pairs")
    escapement_kt: float = _as_in_advice("escapement_kt")
    risk: float = _as_in_advice("risk")
    catch_shares: Numbers = _as_in_advice("catch_shares")
    catch_timing: Literal["spread", "mid-month"] = _as_in_advice("catch_timing")

    def for_advice(self, **changes: Any) -> BarentsSettings:
        """The settings of ``advise barents`` that agree with these."""
        shared = [k for k in BarentsSettings.model_fields if k in type(self).model_fields]
        options = {name: getattr(self, name) for name in shared if name not in _OWN}
        return BarentsSettings.checked(options | changes)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.for_advice()
        self.forbid_with("blim_kt", "blim_years", "blim_breakpoint")
        self.forbid_with("blim_years", "blim_breakpoint")
        if not self.advice and (idle := self.given("risk", "catch_shares")):
            raise ValueError(f"{flag_name(idle[0])} cannot be combined with --no-advice")
        return self
