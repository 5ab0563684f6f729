"""The options of ``fit recruitment``."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.fits.settings import FitSettings
from capjax.settings import MAX_BIOMASS_KT, Flag, Input, Positive, Ranges, flag_name


class RecruitmentSettings(FitSettings):
    """Fit a hockey stick or a Beverton-Holt curve to spawning stock and recruits.

    Without --data the stock is Barents Sea capelin: the hindcast's modelled SSB, and the survey's
    numbers at age 1. To fix the steepness, give --fix steepness=X.
    """

    data: Annotated[Any, Input()] = Field(
        None, description="Columns year_class, ssb_kt and recruits_billion."
    )
    curve: Literal["hockey-stick", "beverton-holt"] = Field(
        "hockey-stick", description="The stock-recruitment curve."
    )
    errors: Literal["lognormal", "normal"] = Field(
        "lognormal", description="The distribution of recruits about the curve."
    )
    ssb0_kt: Positive | None = Field(
        None,
        le=MAX_BIOMASS_KT,
        description="The unfished SSB, to which steepness refers. Default: the data's highest.",
    )
    spr0: Annotated[Positive | None, Flag("G")] = Field(
        None, le=1e7, description="Unfished SSB per recruit, in grams, in place of --ssb0."
    )
    years: Ranges | None = Field(None, description="Year classes to fit. Default: all.")
    exclude_years: Ranges = Field((), description="Year classes to leave out.")
    profile: bool = Field(True, description="Give profile-likelihood intervals.")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("ssb0_kt", "spr0")
        if self.curve != "beverton-holt" and (idle := self.given("ssb0_kt", "spr0")):
            raise ValueError(f"{flag_name(idle[0])} needs --curve beverton-holt")
        if not 0 < self.fix.get("breakpoint_kt", 1) <= MAX_BIOMASS_KT:
            raise ValueError(f"--fix: breakpoint_kt is above 0 and at most {MAX_BIOMASS_KT:,}")
        return self
