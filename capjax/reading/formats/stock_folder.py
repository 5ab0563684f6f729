"""A folder that holds an assessment: which of its files gives which quantity."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

from capjax.core import units
from capjax.core.errors import InputError
from capjax.reading.context import Context, listed
from capjax.reading.decoding import lines_of
from capjax.reading.formats import flr, lowestoft, taf
from capjax.reading.headers import Header
from capjax.reading.joining import Cells, Quantity, keyed, numbers_in, take_joined
from capjax.reading.layout import take_text
from capjax.reading.schema import Column, Schema
from capjax.reading.stock_names import BY_INDEX_CODE, Named, asked_for, quantities_of

_FITTED = Schema(
    "fitted N and F",
    (
        Column("year"),
        Column("age"),
        Column("stock_n", required=False, blank_ok=True, aliases=("n",)),
        Column("harvest", required=False, blank_ok=True, aliases=("f",)),
    ),
)
_TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".tab", ".xls", ".xlsx")
_CERTAIN = float("inf")


class _File(NamedTuple):
    """A file of the folder that may hold a table.

    Attributes:
        lines: Empty if the file is empty, or is not text.
        named: What its name says that it holds, with `unit` if the name ends in one.
    """

    context: Context
    lines: list[str]
    stem: str
    named: Named | None
    unit: str


def take_folder(members: list[Context], schema: Schema, context: Context) -> Header | None:
    """Joins the files by year and age, or gives None if they are not those of an assessment.

    Lowestoft files and a table of fitted N and F come first. FLR's and TAF's tables give the rest.
    """
    asked = asked_for(schema)
    files = _files(members)
    vpa = [file for file in files if lowestoft.is_data(file.lines)]
    others = [file for file in files if not lowestoft.recognises(file.lines)]
    tables = [file for file in others if file.named and file.named.quantity in asked]
    if not vpa and (not tables or schema.folder or len(members) == 1):
        return None
    chosen = {units.squash(text) for text in context.by_column("column").values()}
    slotted = [file for file in others if flr.recognises(file.lines)]
    tidy = [pair for file in others if file not in slotted for pair in _fitted(file)]
    quantities = _most_certain([*_lowestoft(vpa, chosen), *tidy])
    readable = {file.named.quantity for file in tables if file.named and file.lines}
    tables = [f for f in tables if f.lines or (f.named and f.named.quantity not in readable)]
    taken = {quantity.file for quantity in quantities.values()}
    rest = [pair for file in slotted for pair in _slots(file)]
    for file in others:
        if file in slotted or file.context.name in taken:
            continue
        if units.squash(file.stem) in chosen:
            rest.append((Named(file.stem, _CERTAIN), _table(file.stem, file)))
        elif file in tables and file.named and file.named.quantity not in quantities:
            rest.append((file.named, _table(file.named.quantity, file)))
    quantities |= _most_certain([pair for pair in rest if pair[0].quantity not in quantities])
    header = take_joined(quantities, schema, context)
    used = {quantities[f.header].file for f in context.found.values() if f.header in quantities}
    if unused := [member.source.name for member in members if member.name not in used]:
        context.note(f"files not used: {listed(unused, 12)}")
    for file in vpa:
        name = BY_INDEX_CODE.get(lowestoft.index_code(file.lines))
        if not file.named and file.context.name not in used and name in asked - set(context.found):
            file.context.warn(
                "was not read, since neither its name nor its index code singles out what it "
                f"holds. If it is {name}, give {context.flag('column', f'{name}={file.stem}')}"
            )
    return header


def _files(members: list[Context]) -> list[_File]:
    texts = []
    for member in members:
        try:
            lines = lines_of(member)
        except InputError:
            lines = []
        path = PurePosixPath(member.source.name)
        if lowestoft.recognises(lines) or path.suffix.lower() in _TABLE_SUFFIXES or _is_tidy(lines):
            unit = units.split_unit(path.stem)[1] or ""
            name = re.sub(r"[(\[].*|[\W_][^\W_]+$", "", path.stem, count=1) if unit else path.stem
            texts.append((member, lines, path.stem, name, unit))
    named = quantities_of([name for *_, name, _ in texts])
    return [
        _File(member, lines, stem, own, unit)
        for (member, lines, stem, _, unit), own in zip(texts, named, strict=True)
    ]


def _lowestoft(files: list[_File], chosen: set[str]) -> Iterator[tuple[Named, Quantity]]:
    """Each file under the name that the user chose it by, its quantity's, or else its own."""
    codes = Counter(lowestoft.index_code(file.lines) for file in files)
    for file in files:
        code, named = lowestoft.index_code(file.lines), file.named
        if units.squash(file.stem) in chosen:
            named = Named(file.stem, _CERTAIN)
        # SAM's files all carry the same index code, so one that repeats tells nothing.
        elif named is None and codes[code] == 1 and code in BY_INDEX_CODE:
            named = Named(BY_INDEX_CODE[code], 0)
        cells = partial(lowestoft.cells_of, file.lines, file.context)
        yield named or Named(file.stem, 0), Quantity(file.context.name, cells, file.unit)


def _most_certain(offers: list[tuple[Named, Quantity]]) -> dict[str, Quantity]:
    """For each name, the one quantity that has it most surely."""
    best: dict[str, tuple[float, Quantity]] = {}
    for (name, certainty), quantity in sorted(offers, key=lambda offer: -offer[0].certainty):
        if name in best and best[name][0] == certainty:
            raise InputError(
                f"{quantity.file}: holds {name}, as does {best[name][1].file}; keep one"
            )
        best.setdefault(name, (certainty, quantity))
    return {name: quantity for name, (_, quantity) in best.items()}


def _table(name: str, file: _File) -> Quantity:
    if not file.lines:
        raise file.context.error(f"is named for {name}, but is empty or not text; save it as CSV")
    quantity = taf.quantity(name, file.lines, file.context)
    return quantity._replace(unit=quantity.unit or file.unit)


def _slots(file: _File) -> list[tuple[Named, Quantity]]:
    slots = flr.slots(take_text(file.lines, flr.SLOTS, file.context), file.context)
    return [(Named(name, _CERTAIN), quantity) for name, quantity in slots.items()]


def _is_tidy(lines: list[str]) -> bool:
    """Whether a line near the top names the year, the age, and N or F."""
    for line in lines[:10]:
        words = set(re.split(r"[\W_]+", line.lower()))
        if {"year", "age"} <= words and words & {"n", "stockn", "f", "harvest"}:
            return True
    return False


def _fitted(file: _File) -> list[tuple[Named, Quantity]]:
    """N and F from a tidy table, or nothing if the file is something else."""
    if not _is_tidy(file.lines):
        return []
    member = file.context
    header = take_text(file.lines, _FITTED, member)
    years, ages = member.found["year"].cells, member.found["age"].cells

    def cells(name: str) -> Cells:
        (texts,) = numbers_in([member.found[name]], header.delimiter, member)
        return keyed(list(zip(years, ages, texts, member.rows, strict=True)), member)

    return [
        (Named(name, _CERTAIN), Quantity(member.name, partial(cells, name)))
        for name in ("stock_n", "harvest")
        if name in member.found
    ]
