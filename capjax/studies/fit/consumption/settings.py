"""The options of ``fit consumption``."""

from types import MappingProxyType
from typing import Annotated, Any, Literal

from pydantic import Field

from capjax.core.settings import Input, Years
from capjax.stocks.barents import quantities as barents
from capjax.studies.common.fits.settings import FitSettings

Seasons = Annotated[Any, Input("barents/consumption.csv")]
Response = Annotated[Literal[2, 3], Field(description="Holling's type of the cod's feeding.")]
Constraint = Annotated[
    Literal["nonnegative", "floor"],
    Field(
        description="nonnegative: the fit may overdraw no year's stock. "
        "floor: no constraint, and cod eat at most what is left."
    ),
]


class ConsumptionSettings(FitSettings):
    """Fit how much maturing Barents Sea capelin the cod eat in winter."""

    named_quantities = MappingProxyType({"cmax": barents.CMAX, "chalf": barents.CHALF})

    data: Seasons = Field(None, description="Biomass, mortality, catch and consumption by year.")
    response: Response = 3
    constraint: Constraint = "nonnegative"
    years: Years | None = Field(None, description="Survey years to fit. Default: all.")
    exclude_years: Years = Field((), description="Survey years to leave out.")
