"""From the cells of a schema's columns to a frame of values that obey it."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from capjax.core import units
from capjax.reading.context import Context, Found
from capjax.reading.labels import texts_of
from capjax.reading.numbers import BLANKS, Floats, decimal_mark, parse

_AGE_LABEL = re.compile(r"(?:age)?[ _]*(\d+)\+?", re.IGNORECASE)
_UNKNOWN_AGES = frozenset(("unknown", "unaged", "ukjent", "?"))
_UNIT_IN_NAME = re.compile(r"(?:^|[\W_])(thousands|millions|billions)$", re.IGNORECASE)
_LARGEST = 1e100


def checked_frame(delimiter: str, context: Context) -> pd.DataFrame:
    """The columns that were found, converted and checked one by one."""
    numeric = [found for found in context.found.values() if found.column.kind != "text"]
    context.mark = mark = decimal_mark(numeric, delimiter, context)
    columns: dict[str, Any] = {}
    for name, found in context.found.items():
        if found.column.kind == "text":
            columns[name] = texts_of(found, context)
        else:
            columns[name] = _values(found, mark, context)
    return pd.DataFrame(columns, index=pd.Index(np.array(context.rows), name="row"))


def first(faults: Any) -> int | None:
    """The position of the first true value."""
    faults = np.asarray(faults)
    return int(faults.argmax()) if faults.any() else None


def in_unit(values: Floats, found: Found, context: Context) -> Floats:
    """`values`, turned from the unit that the options or the header state into the column's."""
    column = found.column
    stated = context.stated_unit(column)
    given = stated or found.unit
    if given is None or column.unit is None or given == column.unit:
        return values
    if not stated and units.squash(found.header).endswith("mt"):
        raise context.error(
            f"mt may mean metric tonnes or million tonnes; give {context.unit_flag(column)}",
            column.name,
        )
    what = "numbers at age" if re.fullmatch(r"age(\d+|_unknown)", column.name) else column.name
    context.note(f"{what} converted from {given} to {column.unit}")
    times, over = units.factors(given, column.unit)
    return values * times / over


def take_unit_from_name(context: Context) -> None:
    """Applies a unit that ends the file's name, where neither header nor option states one."""
    named = _UNIT_IN_NAME.search(PurePath(context.source.name).stem)
    numbers = [found for found in context.found.values() if found.column.unit == "billions"]
    if named and not any(found.unit or context.stated_unit(found.column) for found in numbers):
        for found in numbers:
            found.unit = named[1].lower()


def check_key(frame: pd.DataFrame, key: list[str], context: Context) -> None:
    """Refuses two rows with the same key."""
    if not key or (at := first(frame.duplicated(key))) is None:
        return
    groups = frame.groupby(key, dropna=False, sort=False).ngroup().to_numpy()
    earlier = int((groups == groups[at]).argmax())
    shared = ", ".join(f"{name} {frame[name].iloc[at]}" for name in key)
    same = "with the same" if frame.iloc[at].equals(frame.iloc[earlier]) else "with other"
    raise context.error(
        f"repeats {shared} of row {context.rows[earlier]}, {same} values "
        f"({frame.duplicated(key).sum()} of {len(frame)} rows are repeats); keep one row for each",
        at=at,
    )


def _values(found: Found, mark: str, context: Context) -> Any:
    column = found.column
    labelled = (
        replace(found, cells=[_age(c) for c in found.cells]) if column.name == "age" else found
    )
    values = parse(labelled, mark, context)

    def refuse(faults: Any, cause: str) -> None:
        if (at := first(faults)) is not None:
            raise context.error(cause, column.name, at)

    blank = np.isnan(values)
    if not column.blank_ok:
        refuse(blank, "a number is needed")
    refuse(np.abs(values) > _LARGEST, "is too large")
    values = in_unit(values, found, context) + 0.0
    if (quantity := column.quantity) is not None:
        # A size that is out of range may be in a row that is not used, so screening judges it.
        impossible = quantity.impossible(values) & ((values < 0) | (not quantity.convertible))
        if (at := first(impossible)) is not None:
            raise context.error(quantity.fault(values[at]), column.name, at)
    if column.kind == "number":
        return values
    refuse(~blank & (values != np.round(values)), "must be a whole number")
    refuse(np.abs(values) > 2**53, "is too large")
    return values if column.blank_ok else values.astype(np.int64)


def _age(cell: str) -> str:
    if cell.isdigit() or cell in BLANKS:
        return cell
    label = _AGE_LABEL.fullmatch(cell)
    return label[1] if label else "" if cell.casefold() in _UNKNOWN_AGES else cell
