"""Files in the Lowestoft VPA format, singly or as a folder, as tables by year and age.

After a title and a line of codes, a file gives its first and last year, its first and last age, and
a format code: 1 a value for every year and age, 2 one per age, 3 one in all, 5 one per year.
"""

from __future__ import annotations

import re
from itertools import islice
from pathlib import PurePosixPath
from typing import NamedTuple

from capjax.errors import InputError
from capjax.reading import limits, units
from capjax.reading.context import Context, listed
from capjax.reading.decoding import lines_of
from capjax.reading.headers import Header, accept, best_match
from capjax.reading.layout import take_text
from capjax.reading.schema import Column, Schema
from capjax.reading.tuning import Line, Table, fleets, numbered, span, token_lines

# Each quantity under FLR's name: its index code in the VPA suite, and the names its file goes by.
_QUANTITIES = {
    "landings": (1, "la caton"),
    "catch_n": (2, "cn canum"),
    "catch_wt": (3, "cw weca"),
    "stock_wt": (4, "sw west"),
    "m": (5, "nm natmor"),
    "mat": (6, "mo matprop"),
    "harvest_spwn": (7, "pf fprop"),
    "m_spwn": (8, "pm mprop"),
    "landings_fraction": (None, "lf"),
    "landings_wt": (None, "lw"),
    "discards_wt": (None, "dw"),
    "stock_n": (None, "n"),
    "harvest": (None, "f"),
}
_FITTED = Schema(
    "fitted N and F",
    (
        Column("year", "text"),
        Column("age", "text"),
        Column("stock_n", "text", required=False, blank_ok=True, aliases=("n",)),
        Column("harvest", "text", required=False, blank_ok=True, aliases=("f",)),
    ),
)

Cells = dict[tuple[int, int], tuple[str, int]]
"""The text and row of each year and age."""


class _Quantity(NamedTuple):
    file: Context
    cells: Cells
    code: int | None = None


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
    quantity = _parsed(lines, context)
    name = _named(context) or "value"
    for candidate in schema.candidates():
        wanted = [c.name for c in candidate.columns if c.required and c.name not in ("year", "age")]
        wanted += [candidate.ages.value.name] if candidate.ages else []
        if len(wanted) == 1:
            name = wanted[0]
            context.note(f"the values of this Lowestoft file were read as {name}")
            break
    cells = quantity.cells
    table = {
        "year": [str(year) for year, _ in cells],
        "age": [str(age) for _, age in cells],
        name: [text for text, _ in cells.values()],
    }
    return _take(Table(table, [row for _, row in cells.values()]), schema, context)


def take_folder(members: list[Context], schema: Schema, context: Context) -> Header | None:
    """Joins the Lowestoft files of a folder, and any table of fitted N and F, by year and age."""
    files: list[_Quantity] = []
    others = []
    for member in members:
        try:
            lines = lines_of(member)
        except InputError:
            lines = []
        if recognises(lines) and not _is_tuning(lines):
            files.append(_parsed(lines, member))
        else:
            others.append((member, lines))
    if not files:
        return None
    quantities: dict[str, _Quantity] = {}
    by_code = {code: name for name, (code, _) in _QUANTITIES.items() if code}
    for quantity in sorted(files, key=lambda quantity: _named(quantity.file) is None):
        name = _named(quantity.file)
        # SAM's files all carry the same index code, so one that repeats tells nothing.
        if name is None and [other.code for other in files].count(quantity.code) == 1:
            name = by_code.get(quantity.code or 0)
        _add(quantities, name or PurePosixPath(quantity.file.source.name).stem, quantity)
    for member, lines in others:
        for name, quantity in _fitted(lines, member).items():
            _add(quantities, name, quantity)
    header = _take_joined(quantities, schema, context)
    used = {
        quantities[f.header].file.name for f in context.found.values() if f.header in quantities
    }
    if unused := [member.source.name for member in members if member.name not in used]:
        context.note(f"files not used: {listed(unused, 12)}")
    return header


def _take_joined(quantities: dict[str, _Quantity], schema: Schema, context: Context) -> Header:
    header = Header(best_match(["year", "age", *quantities], schema, context), 1)
    accept(header.match, None, context)
    used = {
        f.header: quantities[f.header] for f in context.found.values() if f.header in quantities
    }
    keys = sorted({key for quantity in used.values() for key in quantity.cells})
    limits.refuse_above(limits.MAX_ROWS, len(keys), "rows", context.name)
    context.rows = range(1, len(keys) + 1)
    for found in context.found.values():
        if found.header not in used:
            found.cells = [str(key[found.header == "age"]) for key in keys]
            continue
        file, cells, _ = used[found.header]
        found.cells = [cells[key][0] if key in cells else "" for key in keys]
        found.places = [
            f"{file.name}, {f'row {cells[key][1]}, ' if key in cells else ''}"
            f"year {key[0]}, age {key[1]}"
            for key in keys
        ]
    return header


def _take(table: Table, schema: Schema, context: Context) -> Header:
    header = Header(best_match(list(table.columns), schema, context), 1)
    accept(header.match, None, context)
    context.rows = table.rows
    for found in context.found.values():
        found.cells = table.columns[found.header]
    return header


def _is_tuning(lines: list[str]) -> bool:
    return len(numbered(next(token_lines(lines))[1])) == 1


def _named(context: Context) -> str | None:
    """The quantity by the file's name: ``cn.dat``, ``CANUM.txt``, ``cod-canum.dat``."""
    words = re.split(r"[\W_]+", PurePosixPath(context.source.name).stem.lower())
    for name, (_, stems) in _QUANTITIES.items():
        short, *long = stems.split()
        if words == [short] or "".join(words) == units.squash(name) or set(long) & set(words):
            return name
    return None


def _add(quantities: dict[str, _Quantity], name: str, quantity: _Quantity) -> None:
    if name in quantities:
        raise quantity.file.error(f"holds {name}, as does {quantities[name].file.name}; keep one")
    quantities[name] = quantity


def _parsed(lines: list[str], context: Context) -> _Quantity:
    codes, year_line, age_line, (row, (form, *_)), *body = token_lines(lines)
    years, ages = span(year_line, "years", context), span(age_line, "ages", context)
    shapes = {"1": (len(years), len(ages)), "2": (1, len(ages)), "3": (1, 1), "5": (len(years), 1)}
    if form not in shapes:
        raise InputError(f"{context.name}, row {row}: the format code {form} is not 1, 2, 3 or 5")
    height, width = shapes[form]
    values = _block(body, height, width, context)
    cells = {
        (year, age): values[y % height * width + a % width]
        for y, year in enumerate(years)
        for a, age in enumerate(ages)
    }
    return _Quantity(context, cells, int(codes[1][1]) if codes[1][1].isdecimal() else None)


def _block(body: list[Line], height: int, width: int, context: Context) -> list[tuple[str, int]]:
    """The `height` by `width` values. As in the VPA suite, any beyond them are left out."""
    values = [(token, row) for row, tokens in body for token in tokens]
    wrapped = len(body) != height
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


def _fitted(lines: list[str], member: Context) -> dict[str, _Quantity]:
    """N and F from a tidy table, or nothing if the file is something else."""
    if not any({"year", "age"} <= set(re.split(r"\W+", line.lower())) for line in lines[:10]):
        return {}
    take_text(lines, _FITTED, member)
    keys: dict[tuple[int, int], int] = {}
    years, ages = member.found["year"].cells, member.found["age"].cells
    for at, (year, age) in enumerate(zip(years, ages, strict=True)):
        if not (year.isdecimal() and age.removesuffix("+").isdecimal()):
            raise member.error("year and age must be whole numbers", at=at)
        if keys.setdefault((int(year), int(age.removesuffix("+"))), at) != at:
            raise member.error(f"repeats year {year}, age {age}; keep one row for each", at=at)
    return {
        name: _Quantity(
            member, {key: (found.cells[at], member.rows[at]) for key, at in keys.items()}
        )
        for name, found in member.found.items()
        if name not in ("year", "age")
    }
