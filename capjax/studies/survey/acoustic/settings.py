"""The options of ``survey acoustic``."""

from typing import Literal

from pydantic import Field

from capjax.stocks.survey.settings import EstimateSettings


class AcousticSettings(EstimateSettings):
    """Numbers by length and age from an acoustic survey, with a bootstrap.

    The saved tables survey.csv and replicates.csv are what the advice takes as --survey and
    --survey-replicates.
    """

    resample: Literal["both", "acoustic", "hauls"] = Field(
        "both", description="What the bootstrap resamples. One alone shows its part of the CV."
    )
