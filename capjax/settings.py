"""What every command's settings are made of.

A settings class is the one description of a command's options: its flags, config keys, Python
keywords and stored form all come from the fields. Nothing here imports JAX or pandas, so that
``capjax --help`` stays quick.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from capjax.errors import InputError

MAX_REPLICATES = 2_000_000_000
MAX_REFITS = 1_000_000
MAX_YEARS = 1_000
MAX_BIOMASS_KT = 100_000

PLACEMENT = ("device", "devices", "checkpoint", "checkpoint_seconds")
"""The settings that say where and how a run is made, and do not affect its answer."""


@dataclass(frozen=True)
class Flag:
    """How a field shows on the command line."""

    metavar: str
    repeats: bool = False


@dataclass(frozen=True)
class Input:
    """Marks a field that takes a table: a path, ``-`` for standard input, or a DataFrame.

    Attributes:
        bundled: The file under ``capjax/data`` that stands in when the field is not given.
        standing: What the bundled file's numbers are. All but "published" give a warning.
    """

    bundled: str | None = None
    standing: Literal["published", "assumed", "calibrated", "simulated"] = "published"


@dataclass(frozen=True)
class Formerly:
    """Marks a setting that older saved runs lack, with the value that repeats their answers."""

    value: Any


def as_items(value: Any) -> Any:
    """Turns ``"1,2"`` or a lone number into a list, and leaves the items to the field's type."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _as_repeated(value: Any) -> Any:
    return [value] if isinstance(value, str) else as_items(value)


def _as_ranges(value: Any) -> Any:
    numbers: list[Any] = []
    for item in as_items(value):
        span = re.fullmatch(r"(\d+)\s*[-:]\s*(\d+)", item) if isinstance(item, str) else None
        if span is None:
            numbers.append(item)
            continue
        first, last = int(span[1]), int(span[2])
        if not 0 <= last - first < MAX_YEARS:
            raise ValueError(f"{item} must run upwards and span at most {MAX_YEARS} values")
        numbers.extend(range(first, last + 1))
    return numbers


def _as_assignments(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    pairs = [str(item).partition("=") for item in as_items(value)]
    if not all(sign for _, sign, _ in pairs):
        raise ValueError("write a name, = and a number")
    named = {name.strip(): number.strip() for name, _, number in pairs}
    if len(named) < len(pairs):
        raise ValueError("a name is given twice")
    return named


NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Kilotonnes = Annotated[float, Field(ge=0, le=MAX_BIOMASS_KT)]
Numbers = Annotated[
    tuple[NonNegative, ...], BeforeValidator(as_items), Field(min_length=1), Flag("X[,X..]")
]
SignedNumbers = Annotated[
    tuple[float, ...], BeforeValidator(as_items), Field(min_length=1), Flag("X[,X..]")
]
Catches = Annotated[tuple[Kilotonnes, ...], BeforeValidator(_as_repeated), Flag("KT", repeats=True)]
Ranges = Annotated[tuple[int, ...], BeforeValidator(_as_ranges), Flag("A-B[,C..]")]
Assignments = Annotated[
    dict[str, float], BeforeValidator(_as_assignments), Flag("NAME=X", repeats=True)
]


def flag_name(field: str) -> str:
    """The flag of a field: ``escapement_kt`` is ``--escapement``, whose value shows as KT."""
    return "--" + field.removesuffix("_kt").replace("_", "-")


class Settings(BaseModel):
    """The base of all settings: frozen, finite, and strict about unknown names."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """Builds the settings, or raises an InputError that names the first bad option."""
        try:
            return cls(**options)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    @classmethod
    def inputs(cls) -> dict[str, Input]:
        """The fields that take tables."""
        return {
            name: mark
            for name, field in cls.model_fields.items()
            for mark in field.metadata
            if isinstance(mark, Input)
        }

    @classmethod
    def former_values(cls) -> dict[str, Any]:
        """What a saved run was made with, for each setting that its record may lack."""
        return {
            name: mark.value
            for name, field in cls.model_fields.items()
            for mark in field.metadata
            if isinstance(mark, Formerly)
        }

    def given(self, *fields: str) -> list[str]:
        """Those of `fields` that differ from their defaults."""
        declared = type(self).model_fields
        return [
            name
            for name in fields
            if (value := getattr(self, name)) is not None
            and (name in self.inputs() or value != declared[name].default)
        ]

    def forbid_with(self, field: str, *others: str) -> None:
        """Refuses options that `field` would leave without effect. For use in validators."""
        if self.given(field) and (clash := self.given(*others)):
            raise ValueError(f"{flag_name(field)} cannot be combined with {flag_name(clash[0])}")


class Computing(Settings):
    """Where a calculation that draws random numbers runs, and from which seed."""

    seed: int = Field(0, ge=0, lt=2**63, description="Seed of the random draws.")
    device: Literal["cpu", "gpu"] | None = Field(
        None, description="The kind of device to run on. Default: a GPU if there is one."
    )
    devices: int | None = Field(
        None, ge=1, le=256, description="Devices to use in each process. Default: all found."
    )
    checkpoint: Annotated[Path | None, Flag("DIR")] = Field(
        None, description="Keep progress in this folder, and go on from what is there."
    )
    checkpoint_seconds: NonNegative = Field(60.0, description="Time between checkpoints.")


class Simulating(Computing):
    """The options of a simulation."""

    replicates: int = Field(100_000, ge=1, le=MAX_REPLICATES, description="Number of replicates.")
    precision: Literal[32, 64] = Field(
        64, description="Bits of the simulation's floating-point numbers. Fits always use 64."
    )


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    cause = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return cause
    field = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        return f"there is no setting named {field!r}"
    return f"{flag_name(field)} {problem['input']!r}: {cause[0].lower()}{cause[1:]}"
