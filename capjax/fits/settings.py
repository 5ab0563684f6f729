"""The options of every fit."""

from typing import Annotated, Literal

from pydantic import Field

from capjax.reading.options import Reading
from capjax.settings import MAX_REFITS, MAX_YEARS, Assignments, Computing, Formerly

Intervals = Literal["asymptotic", "small-sample", "jackknife"]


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
    intervals: Annotated[Intervals | None, Formerly("asymptotic")] = Field(
        None,
        description="asymptotic: the Hessian's and the profile's usual limits. small-sample: those "
        "limits with the degrees of freedom allowed for. jackknife: from refits without each year. "
        "Default: the model's own.",
    )
    leave_one_out: bool = Field(False, description="Refit without each year in turn.")
    retro: int = Field(
        0, ge=0, le=MAX_YEARS, description="Number of retrospective peels, for Mohn's rho."
    )
    compare: bool = Field(False, description="Fit the model's alternatives too, and rank by AIC.")
