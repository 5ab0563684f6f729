"""The options of every command that forecasts the Barents Sea season."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Input, Numbers, Simulating, Year, Years
from capjax.reading.options import Reading
from capjax.stocks.barents import quantities as barents
from capjax.studies.fit.consumption.settings import Constraint, Response, Seasons

_FIT = ("consumption", "constraint", "bootstrap")


class ForecastSettings(Simulating, Reading):
    """Autumn mortality, the cod and their feeding, and the timing and risk of the catch."""

    cohorts: Annotated[Any, Input("barents/cohorts.csv")] = Field(
        None, description="Cohorts at ages 2 and 3, which give the autumn mortalities."
    )
    mortality_years: Years | None = Field(
        None, description="Survey years of the mortalities. Default: from 1987 but not 2015-2016."
    )
    cod: Annotated[Any, Input("barents/cod.csv")] = Field(
        None, description="Cod numbers, weights and maturity at age on 1 January."
    )
    cod_year: Year | None = Field(None, description="Default: the year after the survey.")
    cod_cv: Annotated[Numbers, barents.COD_CV] = Field(
        (0.3,), description="CV of the cod's numbers: one, or one for each age from 3."
    )
    cod_mortality: bool = Field(
        False, description="Thin the cod through the winter by the table's m and f."
    )
    svalbard: Annotated[Any, Input("barents/cod.csv")] = Field(
        None, description="Svalbard fractions for the years in which the cod table has none."
    )
    svalbard_years: Years | None = Field(
        None, description="Years of Svalbard fractions to draw from. Default: all from 2014."
    )
    consumption: Seasons = Field(None, description="The seasons to fit the cod's feeding to.")
    response: Response = 3
    constraint: Constraint = "nonnegative"
    bootstrap: Annotated[int, q.count("refits", 0, q.MAX_REFITS)] = Field(
        1000, description="Feeding refits to draw from; 0 for the fit alone."
    )
    cmax: Annotated[float | None, barents.CMAX] = Field(
        None, description="Your own feeding rate, kg per month, in place of the fit."
    )
    chalf: Annotated[float | None, barents.CHALF] = Field(
        None, description="With --cmax: in Mt for type II, in Mt squared for type III."
    )
    pairs: Annotated[Any, Input()] = Field(
        None, description="Your own pairs of cmax and chalf to draw from, in place of the fit."
    )
    risk: Annotated[float, q.RISK] = Field(
        0.05, description="The highest probability of leaving less."
    )
    catch_shares: Annotated[Numbers, barents.CATCH_SHARE] = Field(
        (0.0, 0.3, 0.7), description="The shares of the catch in January, February and March."
    )
    catch_timing: Literal["spread", "mid-month"] = Field(
        "spread", description="Take a month's catch evenly, or all in its middle as bifrost does."
    )

    @field_validator("catch_shares")
    @classmethod
    def _check_shares(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        if len(shares) != 3 or not any(abs(sum(shares) / whole - 1) < 0.011 for whole in (1, 100)):
            raise ValueError("give three shares, January to March, that add up to 1 or to 100")
        return shares

    @model_validator(mode="after")
    def _check_feeding(self) -> Self:
        self.forbid_with("cmax", "pairs", *_FIT)
        self.forbid_with("pairs", *_FIT)
        if (self.cmax is None) != (self.chalf is None):
            raise ValueError("give --cmax and --chalf together")
        return self
