"""The options that all closed loops share, and the limits that bound their memory."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Simulating

MAX_HORIZON = 200
MAX_RULE_YEARS = 10_000
MAX_PATHS = 2_000_000

HORIZON = q.count("simulated years", 2, MAX_HORIZON)
BURN_IN = q.count("years")


class LoopSettings(Simulating):
    """The options of a closed loop."""

    replicates: Annotated[int, q.count("replicates", 2, MAX_PATHS)] = Field(
        1000, description="Number of simulated trajectories."
    )
    years: Annotated[int, HORIZON] = Field(
        30, description="Number of years in each simulated trajectory."
    )
    burn_in: Annotated[int, BURN_IN] = Field(
        0, description="First years to leave out of the statistics."
    )

    @model_validator(mode="after")
    def _check_horizon(self) -> Self:
        if self.years - self.burn_in < 2:
            raise ValueError(
                f"--burn-in {self.burn_in} must leave at least two years of --horizon {self.years}"
            )
        return self


def size_problem(replicates: int, rules: int, years: int) -> str | None:
    """Why a loop is too large to hold in about 1 GiB, if it is."""
    if rules * years > MAX_RULE_YEARS:
        return f"{rules:,} rules times --horizon {years} is over the limit of {MAX_RULE_YEARS:,}"
    if rules * replicates > MAX_PATHS:
        return (
            f"{rules:,} rules times {replicates:,} --replicates is over the limit of {MAX_PATHS:,}"
        )
    return None
