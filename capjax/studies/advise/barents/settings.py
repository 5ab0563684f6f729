"""The options of ``advise barents``."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Advising, Catches
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.settings import SeasonSettings
from capjax.studies.common.barents.life_cycle_settings import DRAWS, LifeCycleOptions

_OF_THE_LIFE_CYCLE = ("posterior", *LifeCycleOptions.__annotations__)
_OF_THE_BENCHMARK = (
    *("cv", "cv_table", "survey_replicates", "maturation_replicates", "scale", "scale_by_age"),
    *("survey_date", "annual_z", "mortality_years", "cmax", "pairs", "response", "constraint"),
    *("bootstrap", "standard_error_kt", "sensitivity", "method"),
)


class BarentsSettings(SeasonSettings, LifeCycleOptions, Advising):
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
    assessment: Literal["benchmark", "life-cycle"] = Field(
        "benchmark",
        description="life-cycle: take the feeding, the mortality and the survey's error together "
        "from the posterior of 'fit life-cycle'. That is capjax's own method, and not ICES's.",
    )
    posterior: Annotated[int, DRAWS] = Field(
        40_000, description="Draws from that posterior. Four times as many halve the quota's error."
    )

    @model_validator(mode="after")
    def _check_assessment(self) -> Self:
        self.forbid_with("assessment", *_OF_THE_BENCHMARK)
        self.priors_of(())
        if self.assessment == "benchmark" and (idle := self.given(*_OF_THE_LIFE_CYCLE)):
            raise ValueError(f"{self.flag(idle[0])} needs --assessment life-cycle")
        return self
