"""The options of ``advise barents``."""

from typing import Annotated

from pydantic import Field

from capjax.core import quantities as q
from capjax.core.settings import Advising, Catches
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.settings import SeasonSettings


class BarentsSettings(SeasonSettings, Advising):
    """The Barents Sea capelin quota, from the autumn survey.

    The advice is the largest whole kilotonne of catch that leaves the escapement to spawn on
    1 April, with no more than the given risk of falling short.
    """

    blim_kt: Annotated[float, barents.BLIM] = Field(
        68.0, description="B_lim. Its risk is shown, and sets no quota."
    )
    catch_kt: Annotated[Catches, q.CAPELIN_CATCH] = Field(
        (), max_length=50, description="A catch to show beside the advice."
    )
    sensitivity: bool = Field(False, description="Show how much each input moves the quota.")
