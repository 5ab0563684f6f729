"""The options of ``advise newfoundland``."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from capjax.newfoundland.settings import RuleSettings
from capjax.settings import MAX_BIOMASS_KT, Catches, Kilotonnes, Numbers, Probability


class NewfoundlandSettings(RuleSettings):
    """The capelin TAC off Newfoundland under the 10% rule, and the risk that goes with it.

    The spring survey is projected to next year's mature biomass. A bootstrap of that projection
    gives the risk that any TAC exceeds an exploitation rate.
    """

    year: int | None = Field(None, description="The survey to project. Default: the last used.")
    biomass_kt: Annotated[float | None, Field(gt=0, le=MAX_BIOMASS_KT)] = Field(
        None, description="The survey's total biomass, in place of the table's."
    )
    parameters: Literal["estimated", "old", "new"] = Field(
        "estimated",
        description="The parameters that set the TAC. Estimated means --survival and the surveys.",
    )
    catch_taken_kt: Kilotonnes = Field(
        0.0, description="The catch of mature fish just after the survey."
    )
    cv: float = Field(0.3, ge=0, le=1, description="The CV of the survey's biomass.")
    age_cv: Numbers | None = Field(
        None, description="The CV of a further error in each age's number: one, or one for each."
    )
    risk: Probability = Field(
        0.05, description="The risk at which to show the largest TAC for each exploitation rate."
    )
    catch_kt: Catches = Field((), max_length=50, description="A TAC to show beside the advice.")

    @field_validator("age_cv")
    @classmethod
    def _check_cv(cls, cvs: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if cvs and max(cvs) > 3:
            raise ValueError("a CV is a fraction of at most 3: write 20% as 0.2")
        return cvs
