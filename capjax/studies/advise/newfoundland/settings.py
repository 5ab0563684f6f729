"""The options of ``advise newfoundland``."""

from typing import Annotated, Literal

from pydantic import Field

from capjax.core import quantities as q
from capjax.core.settings import Catches, Numbers, Year
from capjax.stocks.newfoundland import quantities as newfoundland
from capjax.stocks.newfoundland.settings import RuleSettings


class NewfoundlandSettings(RuleSettings):
    """The capelin TAC off Newfoundland under the 10% rule, and the risk that goes with it.

    The spring survey is projected to next year's mature biomass. A bootstrap of that projection
    gives the risk that any TAC exceeds an exploitation rate.
    """

    year: Year | None = Field(None, description="The survey to project. Default: the last used.")
    biomass_kt: Annotated[float | None, newfoundland.SURVEY_BIOMASS] = Field(
        None, description="The survey's total biomass, in place of the table's."
    )
    parameters: Literal["estimated", "old", "new"] = Field(
        "estimated",
        description="The parameters that set the TAC. Estimated means --survival and the surveys.",
    )
    catch_taken_kt: Annotated[float, newfoundland.CATCH] = Field(
        0.0, description="The catch of mature fish just after the survey."
    )
    cv: Annotated[float, newfoundland.BIOMASS_CV] = Field(
        0.3, description="The CV of the survey's biomass."
    )
    age_cv: Annotated[Numbers | None, q.SURVEY_CV_AT_AGE] = Field(
        None, description="The CV of a further error in each age's number: one, or one for each."
    )
    risk: Annotated[float, q.RISK] = Field(
        0.05, description="The risk at which to show the largest TAC for each exploitation rate."
    )
    catch_kt: Annotated[Catches, newfoundland.CATCH] = Field(
        (), max_length=50, description="A TAC to show beside the advice."
    )
