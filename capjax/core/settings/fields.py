"""The types and marks of a setting, and how they are read back from its field."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator, Field
from pydantic.fields import FieldInfo

from capjax.core.quantities import AGE, MAX_YEARS, YEAR, Quantity


@dataclass(frozen=True)
class Flag:
    """How a field shows on the command line.

    Attributes:
        bare: The value that the flag stands for when it is given without one.
    """

    metavar: str
    repeats: bool = False
    bare: str | None = None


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


def as_names(value: Any) -> Any:
    """The names in a list whose items may themselves be lists with commas."""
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
