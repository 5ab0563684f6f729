"""The options of every fit."""

from typing import Annotated, Literal

from pydantic import Field

from capjax.core import quantities as q
from capjax.core.settings import Assignments, Computing, Formerly
from capjax.reading.options import Reading

Intervals = Literal["asymptotic", "small-sample", "jackknife"]

_PARAMETER = q.Quantity("a parameter", "", (-float("inf"), float("inf")))
"""Each model has its own bounds, and its settings name the usual ranges."""


class FitSettings(Computing, Reading):
    """Options of every fit. They carry through all of its refits."""

    fix: Annotated[Assignments, _PARAMETER] = Field({}, description="Hold a parameter at a value.")
    start: Annotated[Assignments, _PARAMETER] = Field(
        {}, description="Start one of the searches at this value."
    )
    starts: Annotated[int, q.count("searches", 1, 10_000)] = Field(
        32, description="Number of searches."
    )
    max_steps: Annotated[int, q.count("steps", 1, 100_000)] = Field(
        300,
        description="Newton steps after which a search has failed. L-BFGS may take ten times as "
        "many.",
    )
    optimiser: Literal["newton", "lbfgs"] = Field(
        "newton", description="Newton's method, or optax's L-BFGS, which is slower on these models."
    )
    bootstrap: Annotated[int, q.count("refits", 0, q.MAX_REFITS)] = Field(
        0, description="Number of refits to resampled data."
    )
    profile: bool = Field(False, description="Give profile-likelihood intervals.")
    intervals: Annotated[Intervals | None, Formerly("asymptotic")] = Field(
        None,
        description="asymptotic: the Hessian's and the profile's usual limits. small-sample: those "
        "limits with the degrees of freedom allowed for. jackknife: from refits without each year. "
        "Default: the model's own.",
    )
    leave_one_out: bool = Field(False, description="Refit without each year in turn.")
    retro: Annotated[int, q.count("peels", 0, q.MAX_YEARS)] = Field(
        0, description="Number of retrospective peels, for Mohn's rho."
    )
    peel: Annotated[Literal["years", "rows"], Formerly("rows")] = Field(
        "years", description="Whether --retro counts calendar years, or only those with data."
    )
    compare: bool = Field(False, description="Fit the model's alternatives too, and rank by AIC.")
