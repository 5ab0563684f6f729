"""Files in the Lowestoft VPA format, as tables by year and age.

After a title and a line of codes, a file gives its first and last year, its first and last age, and
a format code: 1 a value for every year and age, 2 one per age, 3 one in all, 5 one per year.
"""

from __future__ import annotations

import re
from itertools import accumulate, islice
from pathlib import PurePosixPath

import numpy as np

from capjax.core.errors import InputError
from capjax.reading.context import Context
from capjax.reading.formats.tuning import Line, Table, fleets, numbered, span, token_lines
from capjax.reading.headers import Header, accept, best_match
from capjax.reading.joining import Cells
from capjax.reading.numbers import number
from capjax.reading.schema import Schema
from capjax.reading.stock_names import quantities_of


def recognises(lines: list[str]) -> bool:
    """Whether the lines under the title are those of a data file or a file of survey fleets."""
    head = [tokens for _, tokens in islice(token_lines(lines[:40]), 5)]
    shape = [len(numbered(tokens)) for tokens in head]
    if len(head) < 5:
        return False
    years = numbered(head[1] if shape[:4] == [2, 2, 2, 1] else head[2])
    fits = shape[:4] == [2, 2, 2, 1] or (shape[0] == 1 and shape[2:] == [2, 4, 2])
    return fits and all(re.fullmatch(r"\d{4}", year) for year in years)


def take_file(lines: list[str], schema: Schema, context: Context) -> Header:
    """Puts one file into `context`. Its values are the one quantity that the schema asks for."""
    if _is_tuning(lines):
        return _take(fleets(list(token_lines(lines)), context), schema, context)
    cells = cells_of(lines, context)
    (named,) = quantities_of([PurePosixPath(context.source.name).stem])
    name = named.quantity if named else "value"
    for candidate in schema.candidates():
        wanted = [c.name for c in candidate.columns if c.required and c.name not in ("year", "age")]
        wanted += [candidate.ages.value.name] if candidate.ages else []
        if len(wanted) == 1:
            name = wanted[0]
            context.note(f"the values of this Lowestoft file were read as {name}")
            break
    table = {
        "year": [str(year) for year, _ in cells],
        "age": [str(age) for _, age in cells],
        name: [text for text, _ in cells.values()],
    }
    return _take(Table(table, [row for _, row in cells.values()]), schema, context)


def _take(table: Table, schema: Schema, context: Context) -> Header:
    header = Header(best_match(list(table.columns), schema, context), 1)
    accept(header.match, None, context)
    context.rows = table.rows
    for found in context.found.values():
        found.cells = table.columns[found.header]
    return header


def _is_tuning(lines: list[str]) -> bool:
    return len(numbered(next(token_lines(lines))[1])) == 1


def is_data(lines: list[str]) -> bool:
    """Whether the lines are those of one quantity by year and age."""
    return recognises(lines) and not _is_tuning(lines)


def index_code(lines: list[str]) -> int:
    """The number by which a data file says what it holds, or 0."""
    code = next(token_lines(lines))[1][1]
    return int(code) if code.isdecimal() else 0


def cells_of(lines: list[str], context: Context) -> Cells:
    """The values of a data file."""
    _, year_line, age_line, (row, (form, *_)), *body = token_lines(lines)
    years, ages = span(year_line, "years", context), span(age_line, "ages", context)
    shapes = {"1": (len(years), len(ages)), "2": (1, len(ages)), "3": (1, 1), "5": (len(years), 1)}
    if form not in shapes:
        raise InputError(f"{context.name}, row {row}: the format code {form} is not 1, 2, 3 or 5")
    height, width = shapes[form]
    values = _block(body, height, width, context)
    if height == width > 2:
        _doubt_square([text for text, _ in values], height, context)
    return {
        (year, age): values[y % height * width + a % width]
        for y, year in enumerate(years)
        for a, age in enumerate(ages)
    }


def _block(body: list[Line], height: int, width: int, context: Context) -> list[tuple[str, int]]:
    """The `height` by `width` values. As in the VPA suite, any beyond them are left out."""
    values = [(token, row) for row, tokens in body for token in tokens]
    wrapped = len(body) != height
    if wrapped and _is_transposed([len(tokens) for _, tokens in body], height, width):
        raise context.error(
            f"declares {height} years and {width} ages, but its values stand in {width} rows of "
            f"{height}, as if each row were an age. Transpose them, so that each line is a year"
        )
    if len(values) == height * width and (wrapped or all(len(t) == width for _, t in body)):
        return values
    for row, tokens in body[:height]:
        if len(tokens) < width:
            raise InputError(
                f"{context.name}, row {row}: has {len(tokens)} values for {width} ages"
            )
    if len(body) < height:
        raise context.error(f"has {len(body)} rows of values for {height} years")
    context.warn(
        f"{len(values) - height * width} values lie beyond the years and ages that its head "
        "declares, and were left out"
    )
    return [(token, row) for row, tokens in body[:height] for token in tokens[:width]]


def _is_transposed(counts: list[int], height: int, width: int) -> bool:
    """Whether lines with these counts of values, wrapped or not, make a row for each age."""
    if min(height, width) == 1 or sum(counts) != height * width:
        return False
    ends = set(accumulate(counts))

    def break_after_every(count: int) -> bool:
        return ends.issuperset(range(count, height * width, count))

    return break_after_every(height) and (len(counts) == width or not break_after_every(width))


def _doubt_square(texts: list[str], size: int, context: Context) -> None:
    """With as many years as ages, only the values can show that the two have changed places."""
    values = np.reshape([number(text, ".") for text in texts], (size, size))
    if np.ptp(values.mean(axis=1)) > 3 * np.ptp(values.mean(axis=0)):
        context.warn(
            "its values differ far more between years than between ages. Check that each row is "
            "a year, and not an age"
        )
