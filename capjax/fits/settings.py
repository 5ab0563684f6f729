"""The options of every fit."""

from typing import Annotated, Literal

from pydantic import Field

from capjax.reading.options import Reading
from capjax.settings import MAX_REFITS, MAX_YEARS, Assignments, Computing, Formerly


class FitSettings(Computing, Reading):
    """Options of every fit. They carry through all of its refits."""

    fix: Assignments = Field({}, description="Hold a parameter at a value.")
    start: Assignments = Field({}, description="Start one of the searches at this value.")
    starts: int = Field(32, ge=1, le=10_000, description="Number of searches.")
    max_steps: int = Field(
        300, ge=1, le=100_000, description="Newton steps after which a search has failed."
    )
    bootstrap: int = Field(
        0, ge=0, le=MAX_REFITS, description="Number of refits to resampled data."
    )
    profile: bool = Field(False, description="Give profile-likelihood intervals.")
    leave_one_out: bool = Field(False, description="Refit without each year in turn.")
    retro: int = Field(
        0, ge=0, le=MAX_YEARS, description="Number of retrospective peels, for Mohn's rho."
    )
    peel: Annotated[Literal["years", "rows"], Formerly("rows")] = Field(
        "years", description="Whether --retro counts calendar years, or only those with data."
    )
    compare: bool = Field(False, description="Fit the model's alternatives too, and rank by AIC.")
