"""The options that all closed loops share, and the limits that bound their memory."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Names, Numbers, Settings, Simulating

MAX_HORIZON = 200
MAX_RULE_YEARS = 10_000
MAX_PATHS = 2_000_000

HORIZON = q.count("simulated years", 2, MAX_HORIZON)
BURN_IN = q.count("years")
RISK_LIMIT = q.Quantity(
    "a risk limit", "", (0, 1), (0.001, 0.6), ends="()", advice="Write 5% as 0.05."
)

_FRONTIER = (0.2, 0.4, 0.7, 1.5, 2)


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


class TuningSettings(Settings):
    """The options of a tuning by gradient."""

    tunable: ClassVar[Mapping[str, str | None]] = {}
    """The parameters that can be tuned, each with the field that would set it instead."""

    tune_parameters: Names | None = None
    frontier: Annotated[Numbers | None, RISK_LIMIT] = Field(
        None,
        max_length=12,
        description="Other risk limits to tune to. Default: 0.2 to 2 times the limit.",
    )
    tune_replicates: Annotated[int, q.count("replicates", 100, 100_000)] = Field(
        10_000, description="Trajectories that place a tuned rule, and as many fresh to score it."
    )
    tune_steps: Annotated[int, q.count("steps", 10, 2000)] = Field(
        80, description="Steps of the gradient search, each with 128 new trajectories."
    )
    gradient: Literal["automatic", "differences"] | None = Field(
        None,
        description="Differentiate through the loop, or take differences on the same draws. "
        "Default: the first, unless the rule may have a jump.",
    )

    def limits_around(self, limit: float) -> list[float]:
        """The limit and those of the frontier, in order."""
        others = self.frontier or [round(limit * factor, 10) for factor in _FRONTIER]
        return sorted({limit, *(other for other in others if 0 < other < 1)})

    def untouched(self) -> list[str]:
        """The parameters that can be tuned and that no flag sets."""
        return [name for name, field in self.tunable.items() if not (field and self.given(field))]

    def check_tuning(self, tuning: bool, flag: str, *own: str) -> None:
        """Refuses these options and `own` without a tuning, and parameters that cannot be tuned."""
        shared = (name for name in TuningSettings.model_fields if name not in Settings.model_fields)
        if not tuning and (idle := self.given(*shared, *own)):
            raise ValueError(f"{self.flag(idle[0])} has no effect without {flag}")
        for name in self.tune_parameters or ():
            if name not in self.tunable:
                raise ValueError(f"--tune-parameters {name}: choose from {', '.join(self.tunable)}")
            if name not in self.untouched():
                raise ValueError(f"--tune-parameters {name} cannot be combined with --{name}")


def size_problem(replicates: int, rules: int, years: int) -> str | None:
    """Why a loop is too large to hold in about 1 GiB, if it is."""
    if rules * years > MAX_RULE_YEARS:
        return f"{rules:,} rules times --horizon {years} is over the limit of {MAX_RULE_YEARS:,}"
    if rules * replicates > MAX_PATHS:
        return (
            f"{rules:,} rules times {replicates:,} --replicates is over the limit of {MAX_PATHS:,}"
        )
    return None
