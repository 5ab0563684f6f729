"""The lines of a Lowestoft file, and its file of survey fleets (``survey.dat``)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from capjax.core.errors import InputError
from capjax.core.quantities import MAX_YEARS
from capjax.reading import limits
from capjax.reading.context import Context
from capjax.reading.numbers import PLAIN

Line = tuple[int, list[str]]
"""A row number and its words."""


class Table(NamedTuple):
    """Cells by header, and the file's row of each position."""

    columns: dict[str, list[str]]
    rows: list[int]


def token_lines(lines: list[str]) -> Iterator[Line]:
    """The lines under the title, without comments. Commas separate values as spaces do."""
    for row, line in enumerate(lines[1:], 2):
        text = line.partition("#")[0].strip(" \t,")
        # Among values that spaces separate, a comma between digits is a decimal comma.
        if re.search(r"\d[ \t]+\d", text) and "." not in text:
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        if tokens := text.replace(",", " ").split():
            yield row, tokens


def numbered(tokens: list[str]) -> list[str]:
    """The numbers that a line starts with. A remark may follow them."""
    return list(takewhile(PLAIN.fullmatch, tokens))


def span(line: Line, what: str, context: Context) -> range:
    """The years or ages from the first to the last of a line."""
    row, tokens = line
    most = MAX_YEARS if what == "years" else limits.MAX_AGE
    if len(tokens) > 1 and all(re.fullmatch(r"-?\d{1,4}", token) for token in tokens[:2]):
        values = range(int(tokens[0]), int(tokens[1]) + 1)
        if 0 < len(values) <= most:
            return values
    raise InputError(
        f"{context.name}, row {row}: the first and last of at most {most} {what} are needed"
    )


def fleets(lines: list[Line], context: Context) -> Table:
    """A row per fleet, year and age. `index` is `number` per `effort`; negative means missing.

    A fleet with the age -1 is an index of the spawning biomass, as SAM takes it by default. Its
    rows have no age, and 1 in `of_ssb`.
    """
    names = ("fleet", "year", "age", "start", "end", "effort", "number", "index", "of_ssb")
    table = Table({name: [] for name in names}, [])
    at = 1
    while at < len(lines):
        fleet = " ".join(lines[at][1])
        if at + 4 > len(lines) or len(timing := numbered(lines[at + 2][1])) != 4:
            raise InputError(
                f"{context.name}, row {lines[at][0]}: a fleet starts with lines for its name, "
                "its years, its timing (four numbers) and its ages"
            )
        years, ages = span(lines[at + 1], "years", context), span(lines[at + 3], "ages", context)
        if (of_ssb := ages.start < 0) and len(ages) > 1:
            raise InputError(
                f"{context.name}, row {lines[at + 3][0]}: fleet {fleet} starts at age "
                f"{ages.start}; for an index of biomass, write -1 -1"
            )
        body = lines[at + 4 : at + 4 + len(years)]
        if len(body) < len(years):
            raise context.error(f"fleet {fleet} has {len(body)} rows for {len(years)} years")
        for year, (row, tokens) in zip(years, body, strict=True):
            if len(tokens) <= len(ages) or not all(
                token == "NA" or PLAIN.fullmatch(token) for token in tokens
            ):
                raise InputError(
                    f"{context.name}, row {row}: an effort and {len(ages)} numbers are needed "
                    f"for fleet {fleet} in {year}"
                )
            if len(tokens) > len(ages) + 1:
                context.warn(f"fleet {fleet} has values beyond its last age, which were left out")
            effort, *numbers = ("" if t == "NA" or float(t) < 0 else t for t in tokens)
            for age, number in zip(ages, numbers, strict=False):
                known = number and effort and float(effort) > 0
                index = repr(float(number) / float(effort)) if known else ""
                label, mark = ("", "1") if of_ssb else (str(age), "0")
                cells = (fleet, str(year), label, *timing[2:], effort, number, index, mark)
                for name, cell in zip(names, cells, strict=True):
                    table.columns[name].append(cell)
                table.rows.append(row)
        limits.refuse_above(limits.MAX_ROWS, len(table.rows), "rows", context.name)
        at += 4 + len(years)
    return table
