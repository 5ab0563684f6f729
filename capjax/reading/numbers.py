"""From cells to numbers, with one decimal mark for the whole file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from capjax.reading.context import Context, Found

Floats = NDArray[np.float64]

BLANKS = frozenset(
    ("", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None")
) | frozenset(("-", "\u2013", "\u2014", "_", "."))

_SPACES = " \u00a0\u202f\u2009'\u2019"
PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_UNCALCULATED = "is a formula without its result. Open the file in a spreadsheet, and save it"
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_UNGROUP = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


class Exact(str):
    """A number that a workbook holds as such: its point says nothing about the text cells."""

    __slots__ = ()


def decimal_mark(columns: list[Found], delimiter: str, context: Context) -> str:
    """The mark that the file's own numbers prove. The user's option settles what they cannot."""
    stated = {"point": ".", "comma": ",", None: None}[context.choice("decimal")]
    points = delimiter == "," or (delimiter != ";" and stated != ",")
    if points and not any("," in "".join(found.cells) for found in columns):
        return "."
    proof: dict[str, tuple[str, int]] = {}
    doubt: dict[str, tuple[str, int]] = {}
    grouping = False
    for found in columns:
        for at, cell in enumerate(found.cells):
            if type(cell) is Exact or not ("," in cell or "." in cell):
                continue
            if _EITHER.fullmatch(cell):
                doubt.setdefault(cell[-4], (found.column.name, at))
                continue
            marks = [mark for mark in ".," if not math.isnan(number(cell, mark))]
            if len(marks) == 1:
                proof.setdefault(marks[0], (found.column.name, at))
                grouping |= ("," if marks[0] == "." else ".") in cell
    if len(proof) == 2:
        other = context.rows[proof["."][1]]
        raise context.error(
            f"has a decimal comma, but row {other} has a decimal point; use one mark", *proof[","]
        )
    mark = next(iter(proof), stated)
    unsettled = [
        place for sign, place in doubt.items() if sign != mark and not grouping and mark != stated
    ]
    if mark is None and doubt:
        unsettled = list(doubt.values())
    if unsettled:
        raise context.error(
            "the mark may be a decimal mark or separate thousands. Name the decimal mark with "
            + context.flag("decimal", "point|comma"),
            *unsettled[0],
        )
    return mark or "."


def parse(found: Found, mark: str, context: Context) -> Floats:
    """The numbers of a column, NaN where it is blank."""
    cells = found.cells
    if mark == "." and (values := _plain(cells)) is not None:
        return values
    values = np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        if cell not in BLANKS:
            values[at] = value = float(cell) if type(cell) is Exact else number(cell, mark)
            if not math.isfinite(value):
                cause = _UNCALCULATED if cell.startswith("=") else "is not a finite number"
                raise context.error(cause, found.column.name, at)
    return values


def _plain(cells: Iterable[str]) -> Floats | None:
    """The quick way, for a column with nothing but numbers as Python writes them."""
    filled = ["nan" if cell in BLANKS else cell for cell in cells]
    try:
        values = np.array(list(map(float, filled)))
    except ValueError:
        return None
    clean = "_" not in "".join(filled)
    return values if clean and (~np.isfinite(values)).sum() == filled.count("nan") else None


def number(cell: str, mark: str) -> float:
    """The value of `cell` under a decimal mark, or NaN if it has none."""
    cell = cell.replace("\u2212", "-")
    if _GROUPED[mark].fullmatch(cell):
        cell = cell.translate(_UNGROUP[mark])
    elif mark == ",":
        cell = "" if "." in cell else cell.replace(",", ".")
    return float(cell) if PLAIN.fullmatch(cell) else math.nan
