"""The options of every command that reads an assessed stock."""

from typing import Annotated, Any

from pydantic import Field

from capjax.core import quantities as q
from capjax.core.settings import Input, Year
from capjax.reading.options import Reading


class StockSettings(Reading):
    """How an assessment is read, and carried into the future."""

    stock: Annotated[Any, Input("barents/cod.csv")] = Field(
        None, description="N, F, M, weights and maturity by year and age: a table, or a folder."
    )
    year: Year | None = Field(
        None, description="The assessment's last year. Default: the last with N and F."
    )
    mean_years: Annotated[int, q.count("years", 1)] = Field(
        3, description="How many last years give the weights, maturity, M and selection."
    )
    smooth: bool = Field(False, description="Smooth the selection by running medians of three.")
    plus_group: bool = Field(True, description="Whether the oldest age holds all older fish.")
