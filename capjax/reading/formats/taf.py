"""A table of one quantity, as ICES's Transparent Assessment Framework (TAF) writes it.

TAF has a row for each year and a column for each age. Its cross table has them the other way round,
and its long table has a row for each value. A table without years holds in every year.
"""

from __future__ import annotations

import re
from dataclasses import replace

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.reading import limits
from capjax.reading.context import Context, quoted
from capjax.reading.formats import flr
from capjax.reading.headers import Header
from capjax.reading.joining import Quantity, keyed, numbers_in
from capjax.reading.layout import take_text
from capjax.reading.schema import Ages, Column, Schema

_YEAR, _AGE = Column("year", q.YEAR), Column("age", q.AGE)
_UNNAMED_CORNER = re.compile(r'^(""|)(?=[,;\t]"?X?\d)')
_PLUS_GROUP = re.compile(r"X?\W*(gp|plus(\W?group)?)", re.IGNORECASE)
_OVER_AGES = re.compile(r"total|sum|mean|bar|[st]sb|\d[-_.]\d+\)?$|^X?$", re.IGNORECASE)


def quantity(name: str, lines: list[str], file: Context) -> Quantity:
    """The table in `lines`, which the file's name says is of `name`."""
    top = next(at for at, line in enumerate(lines) if line.strip())
    corner = "age" if re.search(r"\d{4}", lines[top]) else "year"
    lines = [*lines[:top], _UNNAMED_CORNER.sub(corner, lines[top]), *lines[top + 1 :]]
    header = take_text(lines, _schema(name, lines[top : top + limits.HEADER_ROWS]), file)
    if "data" in file.found:
        return flr.rows_as(name, list(range(len(file.rows))), header, file)
    return _wide(header, file)


def _schema(name: str, top: list[str]) -> Schema:
    """The layouts that a table may have, given its top lines."""
    value = replace(flr.DATA, aliases=(*flr.DATA.aliases, name))
    forms = [Schema(name, (replace(_YEAR, required=False), _AGE, value, *flr.LABELS))]
    for line in top:
        words = re.findall(r"[^\s,;|\"]+", line[:10_000])
        if len(words) > 1 and re.match(r"ages?\b", words[0], re.IGNORECASE):
            if years := [word for word in words if re.fullmatch(r"X?\d{4}", word)]:
                age = replace(_AGE, aliases=(words[0],))
                forms.append(Schema(name, (age, *(Column(year, q.RELATIVE) for year in years))))
            break
    words = re.findall(r"[^\s,;|\"]+", top[0][:10_000])
    if all(re.fullmatch(r"X?\d\d?[+.]?", word) for word in words):
        forms.append(Schema(name, tuple(Column(word, q.RELATIVE) for word in words)))
    return Schema(name, (_YEAR,), ages=Ages(value), forms=tuple(forms))


def _wide(header: Header, file: Context) -> Quantity:
    read = {found.position for found in file.found.values()}
    for cell in (cell for at, cell in enumerate(header.match.header) if at not in read):
        if _PLUS_GROUP.fullmatch(cell):
            raise InputError(
                f"{file.name}, row {header.row}, column {quoted(cell)}: name the plus group by "
                "its age, such as 10+"
            )
        if not _OVER_AGES.search(cell):
            file.warn(f"the column {quoted(cell)} is no age or year, and was not read")
    years, ages = file.found.get("year"), file.found.get("age")
    columns = [found for name, found in file.found.items() if re.search(r"\d", name)]
    values: list[tuple[str | None, str, str, int]] = []
    for found, texts in zip(columns, numbers_in(columns, header.delimiter, file), strict=True):
        label = re.sub(r"\D", "", found.column.name)
        for at, (text, row) in enumerate(zip(texts, file.rows, strict=True)):
            if ages:
                values.append((label, ages.cells[at], text, row))
            else:
                values.append((years.cells[at] if years else None, label, text, row))
    cells = keyed(values, file)
    return Quantity(file.name, lambda: cells)
