"""FLR's long table, as ``as.data.frame`` gives it: a row for each slot, year and age."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial
from itertools import islice

from capjax.core import quantities as q
from capjax.core import units
from capjax.reading import limits
from capjax.reading.context import Context, listed, quoted
from capjax.reading.headers import Header
from capjax.reading.joining import Cells, Quantity, keyed, numbers_in
from capjax.reading.schema import Column, Schema
from capjax.reading.stock_names import quantity_named

_SLOT = ("slot", "qname", "quantity", "variable")
_DATA = ("data", "value")
_DIMENSIONS = {
    "iter": "keep one, or take the medians with iterMedians()",
    "season": "combine them with simplify(), or keep one",
    "area": "combine them with simplify(), or keep one",
    "unit": "combine them with simplify(), or keep one",
}

DATA = Column(_DATA[0], q.RELATIVE, aliases=_DATA[1:])
LABELS = tuple(Column(name, required=False) for name in (*_DIMENSIONS, "units"))
SLOTS = Schema(
    "FLR",
    (
        Column(_SLOT[0], aliases=_SLOT[1:]),
        *(Column("year", q.YEAR), Column("age"), DATA, *LABELS),
    ),
    has_totals=False,
)


def recognises(lines: Iterable[str]) -> bool:
    """Whether one of the top lines is the header of a table of slots."""
    for line in islice(lines, limits.HEADER_ROWS):
        words = set(re.split(r"\W+", line[:1000].lower()))
        if {"year", "age"} <= words and words & set(_SLOT) and words & set(_DATA):
            return True
    return False


def slots(header: Header, file: Context) -> dict[str, Quantity]:
    """The slots of a table that has been taken as `SLOTS`, but for the sums over all ages."""
    positions: dict[str, list[int]] = {}
    for at, slot in enumerate(file.found["slot"].cells):
        if file.found["age"].cells[at] != "all":
            positions.setdefault(quantity_named(slot) or slot, []).append(at)
    return {name: rows_as(name, own, header, file) for name, own in positions.items()}


def rows_as(name: str, positions: list[int], header: Header, file: Context) -> Quantity:
    """The quantity `name`, from the rows at `positions` of a long table."""
    labels = {
        column.name: list(dict.fromkeys(found.cells[at] for at in positions))
        for column in LABELS
        if (found := file.found.get(column.name))
    }
    # FLR's `unit` is a dimension, such as sex. In a table made by hand it may be a measure.
    stated = labels.get("units") or [
        text for text in labels.get("unit", ()) if units.unit_named(text)
    ]
    stated = [text for text in stated if text not in ("", "NA")]
    cells = partial(_cells, name, positions, labels | {"units": stated}, header, file)
    return Quantity(file.name, cells, stated[0] if stated else "")


def _cells(
    name: str, positions: list[int], labels: dict[str, list[str]], header: Header, file: Context
) -> Cells:
    for dimension, values in labels.items():
        if len(values) > 1:
            remedy = _DIMENSIONS.get(dimension, "give it in one unit")
            cause = f"{name} has {listed(map(quoted, values))}, and one is needed; {remedy}"
            raise file.error(cause, dimension)
    if name == "harvest" and [text.lower() for text in labels["units"]] == ["hr"]:
        raise file.error("harvest is a harvest rate ('hr'), and F is needed", "units")
    data, ages, years = file.found["data"], file.found["age"], file.found.get("year")
    (texts,) = numbers_in([data], header.delimiter, file)
    rows = [
        (years.cells[at] if years else None, ages.cells[at], texts[at], file.rows[at])
        for at in positions
    ]
    return keyed(rows, file, name)
