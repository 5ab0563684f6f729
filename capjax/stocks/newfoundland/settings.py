"""The options that ``advise newfoundland`` and ``mse ten-percent`` share."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from capjax.core.settings import Input, Numbers, Simulating, Years
from capjax.reading.options import Reading
from capjax.stocks.newfoundland import quantities as newfoundland


class RuleSettings(Simulating, Reading):
    """The data and parameters of the 10% rule."""

    survey: Annotated[Any, Input("newfoundland/assumed_survey.csv", "assumed")] = Field(
        None,
        description="Numbers, maturity and weights by year and age: a table, or a folder as 'fit "
        "survival' reads it, with one more file that has 'weight', or 'biomass' and 'age', in its "
        "name. A file named with 'catch' and 'weight' gives the weights in the catch.",
    )
    years: Years | None = Field(
        None, description="The survey years to average and to draw from. Default: all."
    )
    parameter_table: Annotated[Any, Input("newfoundland/parameters.csv")] = Field(
        None, description="The old and new weights, maturity and survival at age."
    )
    mean_maturity: Literal["surveys", "new"] = Field(
        "surveys", description="Take the proportions mature from the surveys, or from the new set."
    )
    survival: Annotated[Any, Input("newfoundland/survival.csv")] = Field(
        None,
        description="s1 and s2: the folder or result.json of 'fit survival', or a row of estimates "
        "with their errors, to draw from as a bivariate normal; or bootstrap replicates, to draw "
        "by row.",
    )
    period: str | None = Field(
        None, description="The row of such estimates, such as 1985-91. Default: the first."
    )
    negative_survival: Literal["keep", "zero", "redraw"] = Field(
        "keep",
        description="What becomes of a survival rate that is drawn below 0. Redrawing is "
        "refused if over 90% of the draws are negative.",
    )
    harvest_rate: Annotated[float, newfoundland.HARVEST_RATE] = Field(
        0.1, description="The TAC, as a share of the projected mature biomass."
    )
    exploitation: Annotated[Numbers, newfoundland.HARVEST_RATE, Field(max_length=8)] = Field(
        (0.1, 0.15, 0.2), description="Exploitation rates whose risk of being exceeded is shown."
    )

    @field_validator("survival", mode="before")
    @classmethod
    def _store_fit(cls, given: Any) -> Any:
        """A result from Python becomes its result.json, which a saved run can keep."""
        if not hasattr(given, "record"):
            return given
        from capjax.reading import Source

        return Source("survival fit.json", given.to_json().encode(), "survival")

    @field_validator("exploitation")
    @classmethod
    def _in_order(cls, rates: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(rates)))
