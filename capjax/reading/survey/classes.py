"""The survey's length classes, from ranges, edges or midpoints in cm or mm."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from capjax.core import units
from capjax.core.quantities import CAPELIN_LENGTH
from capjax.reading.checks import first, in_unit
from capjax.reading.context import Context
from capjax.reading.formats.bifrost import lengths_by_group
from capjax.reading.numbers import Floats

USUAL_WIDTH = 0.5
_LONGEST_CM = CAPELIN_LENGTH.possible[1]
_SHORTEST_CM = 3
_LENGTH = r"(\d+(?:[.,]\d*)?(?:[eE][-+]?\d\d?)?)"
_CLASS = re.compile(
    rf"[\[(]?{_LENGTH}(?:\s*(?:[-\u2010-\u2015\u2212]|to)\s*{_LENGTH})?[\])]?", re.ASCII
)
_INTERVAL = re.compile(r"[\[(]([\d.]+), ?([\d.]+)[\])]")
_OFFSETS = {"lower": 0.0, "midpoint": 0.5, "upper": 1.0}


def length_classes(frame: pd.DataFrame, context: Context) -> tuple[Floats, Floats]:
    """The lower edge and the midpoint of each row's class, in cm."""
    found = context.found["length_cm"]
    ends = in_unit(_ends(context), found, context)
    start, stop = lengths_by_group(ends[:, 0], frame, context), ends[:, 1]
    _check_unit(start, context)
    ranged = ~np.isnan(stop)
    if ranged.any():
        if (at := first(ranged != ranged[0])) is not None:
            raise context.error("ranges and single lengths are mixed", "length_cm", at)
        if context.option("length_mark") or context.option("class_width"):
            context.note("the classes are ranges, so --length-mark and --class-width do not apply")
    lower, width = np.empty(len(frame)), np.empty(len(frame))
    years = frame["year"].to_numpy() if "year" in frame else np.zeros(len(frame))
    order = np.argsort(years, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(years[order])) + 1):
        if ranged.any():
            lower[rows], width[rows] = start[rows], _range_widths(start, stop, rows, context)
        else:
            width[rows] = step = context.option("class_width") or _width(start[rows], context)
            lower[rows] = start[rows] - step * _offset(start, step, rows, context)
    return lower.round(6), (lower + width / 2).round(6)


def _ends(context: Context) -> Floats:
    """The two ends of each class; the second is NaN for a single length."""
    cells = context.found["length_cm"].cells
    ends = {}
    for cell in dict.fromkeys(cells):
        parts = _INTERVAL.fullmatch(cell) or _CLASS.fullmatch(cell.replace("\u00a0", " "))
        if parts is None:
            cause = "is not a length or a class such as 14-14.5"
            if cell.startswith("-"):
                cause = "must not be negative"
            elif re.match(r"\d{4}-\d\d-\d\d|\d+[-. ]+[^\W\d]{3}", cell):
                cause += "; a spreadsheet may have turned it into a date"
            raise context.error(cause, "length_cm", cells.index(cell))
        ends[cell] = [float((end or "nan").replace(",", ".")) for end in parts.groups()]
    return np.array([ends[cell] for cell in cells])


def _check_unit(lengths: Floats, context: Context) -> None:
    column = context.found["length_cm"].column
    longest = int(lengths.argmax())
    if not context.stated_unit(column) and not _SHORTEST_CM <= lengths[longest] <= _LONGEST_CM:
        raise context.error(
            f"{lengths[longest]:g} cm is not a capelin's length. "
            f"State the unit with {context.unit_flag(column)}",
            "length_cm",
            longest,
        )
    if lengths[longest] > 1000:
        raise context.error("is too long for a fish", "length_cm", longest)


def _range_widths(start: Floats, stop: Floats, rows: np.ndarray, context: Context) -> Floats:
    """Widths of ranges. In 14.0-14.4, 14.5-14.9 a class reaches to the start of the next."""
    widths = (stop[rows] - start[rows]).round(6)
    if (at := first(widths <= 0)) is not None:
        raise context.error("a class must end above its start", "length_cm", int(rows[at]))
    if np.isin(widths, (0.4, 0.49, 0.9, 0.99)).all():
        widths = np.ceil(widths * 2) / 2
    order = np.lexsort((widths, start[rows]))
    steps, reach = np.diff(start[rows][order]), widths[order]
    if (
        at := first(np.where(steps > 0, steps + 1e-6 < reach[:-1], np.diff(reach) != 0))
    ) is not None:
        raise context.error(
            f"overlaps the class in row {context.rows[rows[order[at]]]}",
            "length_cm",
            int(rows[order[at + 1]]),
        )
    return widths


def _width(lengths: Floats, context: Context) -> float:
    """The commonest step between one year's lengths, where they all keep to it."""
    steps = np.diff(np.unique(lengths)).round(4)
    values, counts = np.unique(steps, return_counts=True)
    common = float(values[counts.argmax()]) if len(steps) else np.inf
    if common == USUAL_WIDTH:
        return common
    if 0.1 <= common <= 1 and _on_grid(steps, common).all():
        context.note(f"the classes are {common:g} cm wide; if not, give --class-width")
        return common
    if common > 1:
        context.note(f"the classes were taken as {USUAL_WIDTH} cm wide; if not, give --class-width")
    return USUAL_WIDTH


def _offset(lengths: Floats, width: float, rows: np.ndarray, context: Context) -> float:
    """How far into its class a length lies, as a share of the width."""
    own = lengths[rows]
    if (at := first(~_on_grid(own - np.sort(own)[len(own) // 2], width))) is not None:
        raise context.error(
            f"does not fit classes of {width:g} cm; correct it, or give --class-width",
            "length_cm",
            int(rows[at]),
        )
    if mark := context.option("length_mark"):
        return _OFFSETS[mark]
    header = units.squash(context.found["length_cm"].header)
    middle = "mid" in header or "mean" in header
    if _on_grid(own[:1] - middle * width / 2, width).all():
        if not middle and header != "lengthcm" and "lower" not in header:
            context.note("lengths were taken as lower edges of classes; if not, give --length-mark")
        return _OFFSETS["midpoint" if middle else "lower"]
    looks, named = ("an edge", "midpoints") if middle else ("a midpoint", "lower edges")
    raise context.error(
        f"looks like {looks} of a {width:g} cm class, where {named} are expected. "
        "Say which it is with --length-mark lower|midpoint|upper",
        "length_cm",
        int(rows[0]),
    )


def _on_grid(values: Floats, step: float) -> np.ndarray:
    return np.abs(values / step - np.round(values / step)) < 1e-3
