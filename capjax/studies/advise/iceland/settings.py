"""The options of ``advise iceland``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from capjax.core.settings import (
    Advising,
    Catches,
    Flag,
    flag_name,
)
from capjax.reading.options import Reading
from capjax.stocks.iceland import quantities as iceland
from capjax.stocks.iceland.settings import WINTER_FILES, ProjectionSettings, RuleSettings

_INITIAL_RULE = ("initial_trigger", "initial_slope", "initial_cap_kt")


class IcelandSettings(RuleSettings, ProjectionSettings, Advising):
    """The Iceland-East Greenland-Jan Mayen capelin quota, from the autumn and winter surveys.

    The final TAC is the largest that leaves B_lim to spawn on 15 March, with no more than the
    given risk of falling short. The official predation inputs are not published: the bundled ones
    are assumed or calibrated.
    """

    intermediate_share: Annotated[float, iceland.INTERMEDIATE_SHARE] = Field(
        2 / 3, description="The part of the computed TAC that is advised in autumn."
    )
    old_escapement_kt: Annotated[float, iceland.OLD_ESCAPEMENT] = Field(
        400.0, description="What the old rule leaves of the mean stock. It is shown for comparison."
    )
    catch_kt: Annotated[Catches, iceland.CATCH] = Field(
        (), max_length=50, description="A whole season's catch to show beside the advice."
    )
    immatures: Annotated[float | None, iceland.IMMATURES, Flag("BILLIONS")] = Field(
        None, description="Immature fish in autumn, for next season's initial advice."
    )

    @property
    def initial(self) -> bool:
        """Whether the advice asked for is the initial one, which needs no projection."""
        return self.stage == "initial" or (self.stage is None and self.immatures is not None)

    @model_validator(mode="after")
    def _check_stage(self) -> Self:
        if not self.initial:
            if idle := self.given("immatures", *_INITIAL_RULE):
                raise ValueError(f"{flag_name(idle[0])} is for --stage initial")
            if self.stage == "intermediate" and (idle := self.given("winter_kt", *WINTER_FILES)):
                raise ValueError(f"the intermediate advice comes before {flag_name(idle[0])}")
            return self
        self.forbid_with("immatures", "surveys")
        # Tables with a bundled stand-in are let through: a config names them for every stage.
        own = {"stage", "season", "immatures", *_INITIAL_RULE, *Reading.model_fields}
        own |= {name for name, mark in self.inputs().items() if mark.bundled}
        projecting = [name for name in IcelandSettings.model_fields if name not in own]
        if idle := self.given(*(n for n in projecting if n not in Advising.model_fields)):
            raise ValueError(f"the initial advice has no projection for {flag_name(idle[0])}")
        return self
