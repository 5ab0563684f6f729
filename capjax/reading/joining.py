"""Joins quantities that were read one by one into a table by year and age."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from capjax.core import units
from capjax.core.errors import InputError
from capjax.reading import limits
from capjax.reading.context import Context, Found, listed, quoted
from capjax.reading.headers import Header, accept, best_match
from capjax.reading.numbers import Exact, decimal_mark, parse
from capjax.reading.schema import Schema
from capjax.reading.stock_names import quantity_named

Cells = dict[tuple[int | None, int], tuple[str, int]]
"""The text and row of each year and age. A value with no year holds in every year."""

_YEAR = re.compile(r"(\d{1,9})(?:[.,]0*)?")
_AGE = re.compile(r"(?:age)?[ _]*(\d{1,9})(?:[.,]0*)? ?\+?", re.IGNORECASE)


class Quantity(NamedTuple):
    """One quantity by year and age.

    Attributes:
        file: What messages call its file.
        cells: Called only for a quantity that is used, so that a fault in another stops nothing.
        unit: The unit that the file gives it, as written there.
    """

    file: str
    cells: Callable[[], Cells]
    unit: str = ""


def take_joined(quantities: Mapping[str, Quantity], schema: Schema, context: Context) -> Header:
    """Puts those of `quantities` that `schema` asks for into `context`, as its columns."""
    match = best_match(["year", "age", *quantities], schema, context)
    if not match.missing:
        # A quantity that is known by its name is no misspelling of another.
        used = {found.header for found in match.found.values()}
        match.header = [n if n in used or not quantity_named(n) else "" for n in match.header]
    accept(match, None, context)
    read = {
        found.header: quantities[found.header].cells()
        for found in context.found.values()
        if found.header in quantities
    }
    keys = sorted({(y, a) for cells in read.values() for y, a in cells if y is not None})
    limits.refuse_above(limits.MAX_ROWS, len(keys), "rows", context.name)
    context.rows = range(1, len(keys) + 1)
    for found in context.found.values():
        if found.header not in read:
            found.cells = [str(key[found.header == "age"]) for key in keys]
            continue
        quantity, cells = quantities[found.header], read[found.header]
        own = [cells.get(key) or cells.get((None, key[1])) for key in keys]
        found.unit = found.unit or _unit(quantity, found, context)
        found.cells = [cell[0] if cell else "" for cell in own]
        found.places = [
            f"{quantity.file}, {f'row {cell[1]}, ' if cell else ''}year {year}, age {age}"
            for cell, (year, age) in zip(own, keys, strict=True)
        ]
    return Header(match, 1)


def numbers_in(columns: list[Found], delimiter: str, file: Context) -> list[list[str]]:
    """The columns' numbers, written so that the decimal mark of another file cannot alter them."""
    mark = decimal_mark(columns, delimiter, file)
    return [
        ["" if np.isnan(x) else Exact(repr(x).removesuffix(".0")) for x in values.tolist()]
        for values in (parse(found, mark, file) for found in columns)
    ]


def keyed(
    values: Sequence[tuple[str | None, str, str, int]], file: Context, what: str = ""
) -> Cells:
    """The cells from each value's year, age, text and row."""
    cells: Cells = {}
    for year, age, text, row in values:
        which, old = _YEAR.fullmatch(year or ""), _AGE.fullmatch(age)
        if not old or not (which or year is None):
            wrong = quoted(year or "" if old else age)
            raise InputError(
                f"{file.name}, row {row}, value {wrong}: year and age must be whole numbers"
            )
        key = int(which[1]) if which else None, int(old[1])
        if key in cells:
            parts = [what, f"year {key[0]}" if which else "", f"age {key[1]}"]
            raise InputError(
                f"{file.name}, row {row}: repeats {listed(filter(None, parts))} of row "
                f"{cells[key][1]}; keep one row for each"
            )
        cells[key] = text, row
    return cells


def _unit(quantity: Quantity, found: Found, context: Context) -> str | None:
    column = found.column
    if not quantity.unit or column.unit is None or context.stated_unit(column):
        return None
    unit = unit_labelled(quantity.unit)
    if unit in units.alike(column.unit):
        return unit
    # Shares are labelled in many ways, and nearly all of them mean a fraction.
    if column.unit == "fraction":
        return None
    raise InputError(
        f"{quantity.file}: {quoted(quantity.unit)} is not a unit of {column.name} that capjax "
        f"knows. State it with {context.unit_flag(column)}"
    )


def unit_labelled(label: str) -> str | None:
    """The unit that a cell names. Thousands are ``1000`` or ``1e+03`` in FLR, ``NE3`` at ICES."""
    if power := re.fullmatch(r"(?:1e\+?|NE)0?(\d)|1((?:000)*)", label.strip(), re.IGNORECASE):
        counts = {0: "individuals", 3: "thousands", 6: "millions", 9: "billions"}
        return counts.get(int(power[1]) if power[1] else len(power[2]))
    return units.unit_named(label)
