"""Where in a file the table is: its delimiter and its header."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from capjax.core.errors import InputError
from capjax.reading import limits
from capjax.reading.context import Context
from capjax.reading.headers import Header, accept, best_match
from capjax.reading.rows import Rows, take_rows
from capjax.reading.schema import Schema

_DELIMITERS = (",", "\t", ";", "|")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
# What stays one header although it has spaces: "Age 1", "Mean weight (g)".
_PHRASE = re.compile(r'"([^"]*)"|((?:mean |age (?=\d))?[^ \t]+(?: \([^()]{1,20}\))?)', re.I)


def find_header(rows: Rows, schema: Schema, context: Context) -> Header | None:
    """The first of the top rows that has all the columns, or else the one that has most."""
    top = islice((row for row in rows if any(row[1])), limits.HEADER_ROWS)
    return _best(((number, cells, "") for number, cells in top), schema, context)


def take_text(lines: list[str], schema: Schema, context: Context) -> Header:
    """Finds the table among lines of text, and puts its cells into `context`."""
    top = islice(
        ((n, s[:100_000]) for n, s in enumerate(lines, 1) if s.strip()), limits.HEADER_ROWS
    )
    splits = (
        (number, _header_cells(line, delimiter), delimiter)
        for number, line in top
        for delimiter in _delimiters(line)
    )
    header = _best(splits, schema, context)
    if header is None:
        raise context.error("is empty")
    accept(header.match, header.row, context)
    body = lines[header.row :]
    named = _has_row_names(body, header, context)
    take_rows(_split(body, header, context), header, context, skip=int(named))
    return header


def _delimiters(line: str) -> list[str]:
    """Those that a header line may have, likeliest first. A lone column is taken as CSV."""
    present = sorted((d for d in _DELIMITERS if d in line), key=line.count, reverse=True)
    return [*present, " "] if present else [",", " "]


def _best(
    rows: Iterable[tuple[int, Sequence[str], str]], schema: Schema, context: Context
) -> Header | None:
    best = None
    for number, cells, delimiter in rows:
        if not any(cells) or (best and not any(char.isalpha() for char in "".join(cells))):
            continue
        names = [cells[0].lstrip("# ").strip(), *(cell.strip() for cell in cells[1:])]
        match = best_match(names, schema, context)
        if best is None or match.rank > best.match.rank:
            best = Header(match, number, delimiter)
        if match.rank[0]:
            break
    return best


def _header_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [inner or word for inner, word in _PHRASE.findall(line.lstrip("# "))]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _split(body: list[str], header: Header, context: Context) -> Iterator[tuple[int, list[str]]]:
    if header.delimiter == " ":
        for number, line in enumerate(body, header.row + 1):
            yield number, [inner or word for inner, word in _WORD.findall(line)]
        return
    ended = (line + "\n" for line in body)
    reader = csv.reader(ended, delimiter=header.delimiter, skipinitialspace=True)
    number = header.row + 1
    try:
        for cells in reader:
            following = header.row + reader.line_num + 1
            # An unclosed quote in a remark would otherwise swallow the rows after it.
            if following > number + 1 and _swallows_rows(cells, header):
                raise csv.Error("a quotation mark is not closed")
            yield number, cells
            number = following
    except csv.Error as error:
        raise InputError(f"{context.name}, row {number}: cannot be split: {error}") from None


def _swallows_rows(cells: list[str], header: Header) -> bool:
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(header.delimiter) >= len(header.match.header) - 1 for line in inner)


def _has_row_names(body: list[str], header: Header, context: Context) -> bool:
    """Whether rows start with a name that has no header, as from R's ``write.table``."""
    rows = list(islice((row for row in _split(body, header, context) if any(row[1])), 20))
    if not rows or any(len(cells) != len(header.match.header) + 1 for _, cells in rows):
        return False
    if not any(cells[-1].strip() for _, cells in rows):
        return False
    names = [cells[0] for _, cells in rows]
    in_quotes = all(
        body[number - header.row - 1].startswith('"') and cells[0].isdigit()
        for number, cells in rows
    )
    counted = any(names == [str(n + first) for n in range(len(names))] for first in (0, 1))
    return counted or (in_quotes and len(set(names)) == len(names))
