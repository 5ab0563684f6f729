"""The options of ``survey swept-area``."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Flag, Input, Names
from capjax.reading.options import SurveyReading
from capjax.stocks.survey import quantities as raw
from capjax.stocks.survey.settings import EstimateSettings


class SweptAreaSettings(EstimateSettings, SurveyReading):
    """Capelin near the bottom, from trawl hauls, and their sum with the acoustic estimate.

    With acoustic records, one bootstrap resamples both parts. With hauls of several years and a
    series of acoustic estimates, each cut-off for outliers is judged by internal consistency.
    """

    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="Acoustic numbers at age by year, for the scan of cut-offs."
    )
    bottom_types: Names | None = Field(
        None, description="The types of haul that sweep the bottom. Default: demersal."
    )
    sweep_width: Annotated[float, raw.SWEEP_WIDTH, Flag("METRES")] = Field(
        25.0, description="The trawl's fishing width."
    )
    bottom_min_length: Annotated[float, raw.LEAST_LENGTH, Flag("CM")] = Field(
        7.5, description="Leave shorter fish out of the bottom hauls."
    )
    cut_off: Annotated[float, raw.OUTLIER_INDEX] = Field(
        2250.0, description="Leave out hauls with over so many times their year's median."
    )
    remove: Annotated[int | None, q.count("hauls")] = Field(
        None, description="Leave out the series' N greatest outliers instead; 0 keeps all."
    )

    @model_validator(mode="after")
    def _check_outliers(self) -> Self:
        self.forbid_with("remove", "cut_off")
        return self
