"""The options of ``hindcast``."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capjax.core.settings import ByMethod, Formerly, Years, flag_name
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.history_settings import HistorySettings


class HindcastSettings(HistorySettings):
    """Past spawning stocks of Barents Sea capelin, and the advice that the rule would have given.

    Each season is run from the autumn survey to 1 April, with its own catch, mortality and cod.
    """

    method: ByMethod = "integrate"
    blim_kt: Annotated[float, barents.BLIM] = Field(
        68.0, description="B_lim. The default is the benchmark's."
    )
    blim_years: Years | None = Field(
        None, min_length=1, description="Take B_lim as the lowest SSB of these spawning years."
    )
    blim_breakpoint: bool = Field(
        False, description="Take B_lim as the breakpoint of a hockey stick."
    )
    blim_interval: Annotated[Literal["small-sample", "asymptotic"], Formerly("asymptotic")] = Field(
        "small-sample", description="The limit of the breakpoint's profile interval."
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self.forbid_with("blim_kt", "blim_years", "blim_breakpoint")
        self.forbid_with("blim_years", "blim_breakpoint")
        if not self.advice and (idle := self.given("risk", "catch_shares")):
            raise ValueError(f"{flag_name(idle[0])} cannot be combined with --no-advice")
        return self
