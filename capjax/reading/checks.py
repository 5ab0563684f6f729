"""From the cells of a schema's columns to a frame of values that obey it."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from capjax.reading import units
from capjax.reading.context import Context, Found
from capjax.reading.numbers import BLANKS, Floats, decimal_mark, parse

_AGE_LABEL = re.compile(r"(?:age)?[ _]*(\d+)\+?", re.IGNORECASE)
_UNKNOWN_AGES = frozenset(("unknown", "unaged", "ukjent", "?"))
_LARGEST = 1e100


def checked_frame(delimiter: str, context: Context) -> pd.DataFrame:
    """The columns that were found, converted and checked one by one."""
    numeric = [found for found in context.found.values() if found.column.kind != "text"]
    context.mark = mark = decimal_mark(numeric, delimiter, context)
    columns: dict[str, Any] = {}
    for name, found in context.found.items():
        if found.column.kind == "text":
            columns[name] = _texts(found, context)
        else:
            columns[name] = _values(found, mark, context)
    _check_plausible(columns, context)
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


def _texts(found: Found, context: Context) -> list[str]:
    texts = ["" if cell in ("NA", "<NA>") else str(cell) for cell in found.cells]
    if not found.column.blank_ok and "" in texts:
        raise context.error("a value is needed", found.column.name, texts.index(""))
    # Names that look the same are one name, in the spelling that comes first.
    firsts: dict[str, str] = {}
    spelling = {text: firsts.setdefault(_look(text), text) for text in dict.fromkeys(texts)}
    return [spelling[text] for text in texts]


def _look(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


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
    if column.minimum == 0:
        refuse(values < 0, "must not be negative")
    elif column.minimum is not None:
        refuse(values < column.minimum, f"must be at least {column.minimum:g}")
    if column.maximum is not None:
        hint = f"; for another unit give {context.unit_flag(column)}" if column.unit else ""
        refuse(values > column.maximum, f"must be at most {column.maximum:g}{hint}")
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


def _check_plausible(columns: dict[str, Any], context: Context) -> None:
    """Stops where a column's typical value suggests another unit. Wide ages count as one column."""
    families: dict[str, list[str]] = {}
    for name, found in context.found.items():
        if found.column.plausible and not context.stated_unit(found.column):
            families.setdefault(re.sub(r"^age\d+$", "ages", name), []).append(name)
    for names in families.values():
        column = context.found[names[0]].column
        values = np.concatenate([columns[name] for name in names])
        if column.plausible is None or not (values > 0).any():
            continue
        typical = float(np.median(values[values > 0]))
        low, high = column.plausible
        if not low <= typical <= high:
            remedy = f"State the unit with {context.unit_flag(column)}" if column.unit else ""
            raise context.error(
                f"a typical value is {typical:g} {column.unit or ''}".rstrip()
                + f", where {low:g} to {high:g} is expected. {remedy or 'Check its unit'}",
                column.name,
            )
