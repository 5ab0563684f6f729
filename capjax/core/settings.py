"""What every command's settings are made of.

A settings class is the one description of a command's options: its flags, config keys, Python
keywords and stored form all come from the fields. Nothing here imports JAX or pandas, so that
``capjax --help`` stays quick.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, ClassVar, Literal, Self, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from capjax.core.errors import InputError
from capjax.core.quantities import (
    AGE,
    MAX_REPLICATES,
    MAX_YEARS,
    MISSING_CODES,
    YEAR,
    Quantity,
    count,
)
from capjax.core.remarks import Doubt, is_repeating

PLACEMENT = ("device", "devices", "checkpoint", "checkpoint_seconds")
"""The settings that say where and how a run is made, and do not affect its answer."""

USUAL_ERROR_KT = 0.3
STANDARD_ERROR = Quantity("a standard error", "kt", (0.01, 100), (0.01, 10))

SCREENING = ("strict", "accept")
"""The settings that say what becomes of unusual inputs, and do not affect the answer either."""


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
        status: What the bundled file's numbers are. All but "published" give a warning.
    """

    bundled: str | None = None
    status: Literal["published", "assumed", "calibrated", "simulated"] = "published"


@dataclass(frozen=True)
class Formerly:
    """Marks a setting that is new or has a new default, with the value of older runs."""

    value: Any


def as_items(value: Any) -> Any:
    """Turns ``"1,2"`` or a lone number into a list, and leaves the items to the field's type."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _as_repeated(value: Any) -> Any:
    return [value] if isinstance(value, str) else as_items(value)


def _as_names(value: Any) -> Any:
    return [name for item in as_items(value) for name in as_items(item)]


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


# A field of one of these types names its quantity too: ``Annotated[Numbers, SURVEY_CV]``.
Numbers = Annotated[
    tuple[float, ...], BeforeValidator(as_items), Field(min_length=1), Flag("X[,X..]")
]
Kilotonnes = Annotated[Numbers, Flag("KT[,KT..]")]
Catches = Annotated[tuple[float, ...], BeforeValidator(_as_repeated), Flag("KT", repeats=True)]
Ranges = Annotated[tuple[int, ...], BeforeValidator(_as_ranges), Flag("A-B[,C..]")]
Assignments = Annotated[
    dict[str, float], BeforeValidator(_as_assignments), Flag("NAME=X", repeats=True)
]

Year = Annotated[int, YEAR]
Years = Annotated[Ranges, YEAR]
AgeList = Annotated[Ranges, AGE]
Names = Annotated[
    tuple[str, ...], BeforeValidator(as_items), Field(min_length=1), Flag("NAME[,NAME..]")
]


def parts_of(field: FieldInfo) -> list[Any]:
    """The types and marks of a field, with unions and Annotated opened up."""

    def parts(annotation: Any) -> Iterator[Any]:
        if get_origin(annotation) in (Annotated, Union, UnionType):
            for argument in get_args(annotation):
                yield from parts(argument)
        else:
            yield annotation

    return [*field.metadata, *parts(field.annotation)]


def quantity_of(field: FieldInfo) -> Quantity | None:
    """The declaration that a field's numbers are held to."""
    return next((part for part in parts_of(field) if isinstance(part, Quantity)), None)


def flag_name(field: str) -> str:
    """The flag of a field: ``escapement_kt`` is ``--escapement``, whose value shows as KT."""
    return "--" + field.removesuffix("_kt").replace("_", "-")


class Settings(BaseModel):
    """The base of all settings: frozen, finite, and strict about unknown names."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    strict: bool = Field(False, description="Stop at an input that is possible but very unusual.")
    accept: Annotated[tuple[str, ...], BeforeValidator(_as_names), Flag("NAME", repeats=True)] = (
        Field((), description="Accept an unusual input, by the name that its warning gives.")
    )

    leads: ClassVar[bool] = False
    """Whether the help lists the fields of this class before those of its subclasses."""

    renamed: ClassVar[Mapping[str, str]] = {}
    """The names by which fields are now given. A field's own still works, and is the stored one."""

    superseded: ClassVar[tuple[str, ...]] = ()
    """The fields that still work, but that the help leaves out."""

    named_quantities: ClassVar[Mapping[str, Quantity]] = {}
    """The declarations of the names that a field of `Assignments` may hold."""

    _ambiguous: dict[str, str] = PrivateAttr(default_factory=dict)

    @field_validator("*", mode="before")
    @classmethod
    def _check_kind(cls, value: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields[info.field_name or ""]
        if quantity_of(field) is None:
            return value
        kinds = {get_origin(part) for part in parts_of(field)}
        return _plain_numbers(
            value, named=dict in kinds, unordered=tuple[int, ...] in parts_of(field)
        )

    @field_validator("*")
    @classmethod
    def _check_possible(cls, value: Any, info: ValidationInfo) -> Any:
        quantity = quantity_of(cls.model_fields[info.field_name or ""])
        if quantity is not None and (quantity.whole or not is_repeating()):
            for number in filter(quantity.impossible, _numbers(value)):
                raise ValueError(quantity.fault(number))
        return value

    @model_validator(mode="wrap")
    @classmethod
    def _keep_ambiguous(cls, given: Any, build: ModelWrapValidatorHandler[Self]) -> Self:
        given = cls.by_field(given) if isinstance(given, dict) else given
        settings = build(given)
        for name, text in given.items() if isinstance(given, dict) else ():
            if _as_one_number(text, quantity_of(cls.model_fields[name])) is not None:
                settings._ambiguous[name] = text
        return settings

    @classmethod
    def by_field(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options under the names of their fields."""
        for field, name in cls.renamed.items():
            if field in options and name in options:
                raise InputError(f"{name} and its old name {field} are the same setting")
        fields = {name: field for field, name in cls.renamed.items()}
        return {fields.get(name, name): value for name, value in options.items()}

    @classmethod
    def flag(cls, field: str) -> str:
        """The flag of a field, as the help has it."""
        return flag_name(cls.renamed.get(field, field))

    def as_given(self) -> dict[str, Any]:
        """The keywords that give these settings, with any doubt about how they were typed."""
        return {**dict(self), **self._ambiguous}

    def doubts(self) -> Iterator[Doubt]:
        """The numbers that are very unusual, and lists that may be meant as one number."""
        for name, field in type(self).model_fields.items():
            flag, value, quantity = self.flag(name), getattr(self, name), quantity_of(field)
            if name in self._ambiguous:
                text = self._ambiguous[name]
                yield Doubt(flag[2:], f"{flag} {text} {_two_readings(text, quantity)}")
                continue
            if quantity is None or not self.given(name):
                continue
            named = value.items() if isinstance(value, dict) else [("", x) for x in _numbers(value)]
            for key, number in named:
                own = self.named_quantities.get(key, quantity)
                shown = f"{key}={number:g}" if key else f"{number:g}"
                if own.unit == "kt" and number >= 999 and number in MISSING_CODES:
                    yield Doubt(flag[2:], f"{flag} {shown}: is it a code for a missing value?")
                    break
                if own.unusual(number):
                    yield Doubt(flag[2:], f"{flag} {shown}: {own.fault(number)}")
                    break

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """Builds the settings, or raises an InputError that names the first bad option."""
        options = cls.by_field(options)
        try:
            return cls.model_validate(options)
        except ValidationError as error:
            raise InputError(_explain(error, cls, options)) from None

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
            raise ValueError(f"{self.flag(field)} cannot be combined with {self.flag(clash[0])}")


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


def _plain_numbers(value: Any, named: bool = False, unordered: bool = False) -> Any:
    """Refuses what Python would quietly turn into other numbers than those that are meant."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    if isinstance(value, Mapping):
        if not named:
            raise ValueError("give a number or a list of numbers, not a dict")
        return {key: _plain_numbers(item) for key, item in value.items()}
    if isinstance(value, Set) and not unordered:
        raise ValueError("give a list, since a set has no order")
    if isinstance(value, bytes) or getattr(value, "ndim", 1) > 1:
        raise ValueError(f"give a number or a flat list of numbers, not a {type(value).__name__}")
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain_numbers(item) for item in value]
    return value


def _numbers(value: Any) -> list[float]:
    if isinstance(value, dict):
        return list(value.values())
    return [] if value is None else list(value) if isinstance(value, tuple) else [value]


def _as_one_number(text: Any, quantity: Quantity | None) -> float | None:
    """The usual value that a list such as ``1,200`` or ``0,5`` would be, if it is no list."""
    if not isinstance(text, str) or quantity is None or quantity.whole:
        return None
    readings = (
        (r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text.replace(",", "")),
        (r"-?(\d+,\d\d?|\d,\d+)", text.replace(",", ".")),
    )
    numbers = (float(plain) for form, plain in readings if re.fullmatch(form, text.strip()))
    return next((number for number in numbers if not quantity.unusual(number)), None)


def _two_readings(text: str, quantity: Quantity | None) -> str:
    items, number = as_items(text), _as_one_number(text, quantity)
    return (
        f"is read as the values {' and '.join(items)}. For one number write "
        f"{number:.10g}, and for several {items[0]}.0,{','.join(items[1:])}."
    )


def _explain(error: ValidationError, kind: type[Settings], options: Mapping[str, Any]) -> str:
    problem = error.errors()[0]
    cause = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return cause
    field = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        return f"there is no setting named {field!r}"
    flag, text, quantity = (
        kind.flag(field),
        options.get(field),
        quantity_of(kind.model_fields[field]),
    )
    cause = f"{cause[0].lower()}{cause[1:]}"
    if (number := _as_one_number(text, quantity)) is not None:
        return f"{flag} {text}: a comma separates values here. For one number write {number:.10g}"
    shown = text if isinstance(text, str) else problem["input"]
    return f"{flag} {shown!r}: {cause}"
