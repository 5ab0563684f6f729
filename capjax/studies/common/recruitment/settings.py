"""The options of ``fit recruitment``."""

from types import MappingProxyType
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.core.settings import Flag, Input, Years, flag_name
from capjax.stocks.assessed import quantities as assessed
from capjax.studies.common.fits.settings import FitSettings


class RecruitmentSettings(FitSettings):
    """Fit a hockey stick or a Beverton-Holt curve to spawning stock and recruits.

    Without --year-classes the stock is Barents Sea capelin: the hindcast's modelled SSB, and the
    survey's numbers at age 1. To fix the steepness, give --fix steepness=X.
    """

    renamed = MappingProxyType({"data": "year_classes"})

    data: Annotated[Any, Input()] = Field(
        None, description="Columns year_class, ssb_kt and recruits_billion."
    )
    curve: Literal["hockey-stick", "beverton-holt"] = Field(
        "hockey-stick", description="The stock-recruitment curve."
    )
    errors: Literal["lognormal", "normal"] = Field(
        "lognormal", description="The distribution of recruits about the curve."
    )
    ssb0_kt: Annotated[float | None, assessed.REFERENCE_SSB] = Field(
        None,
        description="The unfished SSB, to which steepness refers. Default: the data's highest.",
    )
    spr0: Annotated[float | None, assessed.SPAWNERS_PER_RECRUIT, Flag("G")] = Field(
        None, description="Unfished SSB per recruit, in grams, in place of --ssb0."
    )
    years: Years | None = Field(None, description="Year classes to fit. Default: all.")
    exclude_years: Years = Field((), description="Year classes to leave out.")
    profile: bool = Field(True, description="Give profile-likelihood intervals.")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("ssb0_kt", "spr0")
        if self.curve != "beverton-holt" and (idle := self.given("ssb0_kt", "spr0")):
            raise ValueError(f"{flag_name(idle[0])} needs --curve beverton-holt")
        if assessed.REFERENCE_SSB.impossible(bend := self.fix.get("breakpoint_kt", 1)):
            raise ValueError(f"--fix breakpoint_kt={bend:g}: {assessed.REFERENCE_SSB.fault(bend)}")
        return self
