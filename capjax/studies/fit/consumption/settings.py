"""The options of ``fit consumption``."""

from types import MappingProxyType
from typing import Annotated, Any

from pydantic import Field

from capjax.core.settings import Input, Years
from capjax.reading.options import SurveyReading
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.settings import Constraint, Observations, Response, Seasons
from capjax.studies.common.fits.settings import FitSettings


class ConsumptionSettings(FitSettings, Observations, SurveyReading):
    """Fit how much maturing Barents Sea capelin the cod eat in winter."""

    renamed = MappingProxyType({"data": "consumption"})

    named_quantities = MappingProxyType({"cmax": barents.CMAX, "chalf": barents.CHALF})

    data: Seasons = Field(None, description="Biomass, mortality, catch and consumption by year.")
    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="Surveys by length and age, for a season that lacks its biomass."
    )
    response: Response = 3
    constraint: Constraint = "nonnegative"
    years: Years | None = Field(None, description="Survey years to fit. Default: all.")
    exclude_years: Years = Field((), description="Survey years to leave out.")
