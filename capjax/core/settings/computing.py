"""The settings that all calculations with random draws share."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capjax.core.quantities import MAX_REPLICATES, Quantity, count
from capjax.core.settings.base import Settings
from capjax.core.settings.fields import Flag, Formerly

PLACEMENT = ("device", "devices", "checkpoint", "checkpoint_seconds")
"""The settings that say where and how a run is made, and do not affect its answer."""

USUAL_ERROR_KT = 0.3
STANDARD_ERROR = Quantity("a standard error", "kt", (0.01, 100), (0.01, 10))


class Computing(Settings):
    """Where a calculation that draws random numbers runs, and from which seed."""

    seed: Annotated[int, Quantity("a seed", "", (0, 2**63 - 1), whole=True)] = Field(
        0, description="Seed of the random draws."
    )
    device: Literal["cpu", "gpu"] | None = Field(
        None, description="The kind of device to run on. Default: a GPU if there is one."
    )
    devices: Annotated[int | None, count("devices", 1, 256)] = Field(
        None, description="Devices to use in each process. Default: all found."
    )
    checkpoint: Annotated[Path | None, Flag("DIR")] = Field(
        None, description="Keep progress in this folder, and go on from what is there."
    )
    checkpoint_seconds: Annotated[float, Quantity("a time", "seconds")] = Field(
        60.0, description="Time between checkpoints."
    )


class Simulating(Computing):
    """The options of a simulation."""

    replicates: Annotated[int, count("replicates", 1, MAX_REPLICATES)] = Field(
        100_000, description="Number of replicates."
    )
    precision: Literal[32, 64] = Field(
        64, description="Bits of the simulation's floating-point numbers. Fits always use 64."
    )


Method = Literal["integrate", "count"]
ByMethod = Annotated[
    Method,
    Formerly("count"),
    Field(
        description="integrate: compute the risk, so that the quota does not move with the seed. "
        "count: the share of independent replicates that fall short."
    ),
]


class Advising(Simulating):
    """The options of a quota under an escapement rule."""

    method: ByMethod = "integrate"
    standard_error_kt: Annotated[float | None, STANDARD_ERROR] = Field(
        None,
        description="The quota's Monte Carlo error, in place of a number of replicates. "
        f"Default: {USUAL_ERROR_KT}.",
    )

    @property
    def wanted_error(self) -> float | None:
        """The standard error to reach, unless a number of replicates is to be run as it is."""
        if self.method == "count" or self.given("replicates"):
            return None
        return self.standard_error_kt or USUAL_ERROR_KT

    @model_validator(mode="after")
    def _check_precision(self) -> Self:
        self.forbid_with("standard_error_kt", "replicates", "method")
        return self
