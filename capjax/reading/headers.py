"""Which of a header's cells are a schema's columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from capjax.core import quantities, units
from capjax.core.errors import InputError
from capjax.reading import limits
from capjax.reading.context import Context, Found, listed, quoted
from capjax.reading.schema import STATUS, Ages, Column, Schema

AGE = Column("age", quantities.AGE)
_TRANSLATIONS = {
    "year": ("år", "aar", "ár", "год", "année", "yr"),
    "age": ("alder", "aldur", "возраст", "âge"),
}


@dataclass
class Match:
    """A header row, held against one schema.

    Attributes:
        wide: The ages that have a column each.
        twice: A column that two headers stand for, and the second of them.
    """

    schema: Schema
    header: Sequence[str]
    found: dict[str, Found]
    missing: list[str]
    wide: list[int]
    twice: tuple[str, str] | None

    @property
    def rank(self) -> tuple[bool, int]:
        """Orders matches from worst to best."""
        return not self.missing and bool(self.found), len(self.found)


class Header(NamedTuple):
    """The row that fits a schema best, and the delimiter by which it does."""

    match: Match
    row: int
    delimiter: str = ""


def best_match(header: Sequence[str], schema: Schema, context: Context) -> Match:
    """The first form of `schema` that the header satisfies, or else the nearest."""
    if len(header) > limits.MAX_COLUMNS:
        header = header[: limits.MAX_COLUMNS + 1]
    spelled = [(units.squash(cell[:200]), *units.split_unit(cell[:200])) for cell in header]
    matches = []
    for candidate in schema.candidates():
        matches.append(_match(header, spelled, candidate, context))
        if matches[-1].rank[0]:
            return matches[-1]
    return max(reversed(matches), key=lambda match: len(match.found) - len(match.missing) / 2)


Spelled = list[tuple[str, str, str | None]]


def _match(header: Sequence[str], spelled: Spelled, schema: Schema, context: Context) -> Match:
    match = Match(schema, header, {}, [], [], None)
    renamed = context.by_column("column")
    # A header that the user has given to one column is no other's.
    taken = {units.squash(text) for text in renamed.values()}

    def find(column: Column) -> bool:
        if column.name in renamed:
            wanted = units.squash(renamed[column.name])
            hits = [(at, unit) for at, (whole, _, unit) in enumerate(spelled) if whole == wanted]
            hits = [(at, unit if _converts(unit, column) else None) for at, unit in hits]
            if not hits:
                match.missing.append(f"{quoted(renamed[column.name])} (from --column)")
        else:
            hits = [hit for hit in _hits(column, spelled) if spelled[hit[0]][0] not in taken]
        if hits:
            at, unit = hits[0]
            match.found[column.name] = Found(column, at, header[at], unit)
        if len(hits) > 1:
            match.twice = column.name, header[hits[1][0]]
        return bool(hits)

    for column in schema.columns:
        if not find(column) and column.required and column.name not in renamed:
            match.missing.append(column.name)
    if schema.ages and find(AGE):
        if not find(schema.ages.value):
            match.missing.append(schema.ages.value.name)
    elif schema.ages:
        _find_wide(match, schema.ages, spelled)
    return match


def _converts(unit: str | None, column: Column) -> bool:
    return bool(unit and column.unit and unit in units.alike(column.unit))


def _hits(column: Column, spelled: Spelled) -> list[tuple[int, str | None]]:
    """The positions and stated units of the headers that spell the column's best name."""
    for name in (column.name, *column.aliases, *_TRANSLATIONS.get(column.name, ())):
        whole, (stem, own) = units.squash(name), units.split_unit(name)
        own = own if _converts(own, column) else None
        exact = [(at, own) for at, cell in enumerate(spelled) if cell[0] == whole]
        in_units = [
            (at, unit)
            for at, (_, start, unit) in enumerate(spelled)
            if start in (stem, whole) and _converts(unit, column)
        ]
        # A header without the unit is trusted only where the values can vouch for it.
        bare = [(at, None) for at, cell in enumerate(spelled) if cell[0] == stem]
        vouches = column.quantity is not None and column.quantity.usual is not None
        if hits := exact or in_units or (bare if vouches else []):
            return list(hits)
    return []


def _find_wide(match: Match, ages: Ages, spelled: Spelled) -> None:
    value = ages.value
    names = ("age", *_TRANSLATIONS["age"], "x", value.name, *value.aliases, *ages.prefixes)
    prefixes = "|".join({units.split_unit(name)[0] for name in names})
    pattern = re.compile(rf"((?:{prefixes})?(?:at)?(?:age)?)(\d\d?)(?:plus|years?|yr|år)?")
    used = {found.position for found in match.found.values()}
    named = bool(used)
    for at, (_, stem, unit) in enumerate(spelled):
        parts = pattern.fullmatch(stem)
        if at in used or not parts or (unit and not _converts(unit, value)):
            continue
        # Squashed, 1.5 and 1-2 would pass for ages; and a row of numbers is no header.
        if re.search(r"\d[.,-]0*[1-9]", match.header[at].partition("(")[0]):
            continue
        if not (named or parts[1]):
            continue
        age = int(parts[2] if parts[1] else re.findall(r"\d+", match.header[at] + " 0")[0])
        name = f"age{age}"
        if name in match.found:
            match.twice = name, match.header[at]
            continue
        match.found[name] = Found(
            replace(value, name=name), at, match.header[at], unit, family=value.name
        )
        match.wide.append(age)
    match.wide.sort()
    if not match.wide:
        match.missing.append(f"age1, age2, ... (or age and {value.name})")


def accept(match: Match, row: int | None, context: Context) -> None:
    """Makes `match` the reading's header, or says what is wrong with it."""
    limits.refuse_above(limits.MAX_COLUMNS, len(match.header), "columns", context.name)
    place = f"{context.name}, row {row}" if row else context.name
    gaps = [f"age{age + 1}" for age in match.wide[:-1] if age + 1 not in match.wide]
    if missing := match.missing + gaps or (not match.found and [match.schema.columns[0].name]):
        raise InputError(
            f"{place}: no column {listed(missing)}, which the {match.schema.title} needs. "
            f"The header has {listed((quoted(cell) for cell in match.header if cell), 12)}. "
            f"If it goes by another name, give {context.flag('column', 'COLUMN=HEADER')}"
        )
    if match.twice:
        name, second = match.twice
        raise InputError(
            f"{place}: the columns {quoted(match.found[name].header)} and {quoted(second)} both "
            f"stand for {name}; remove or rename one"
        )
    context.found = match.found
    _report_unused(match, context)


def _report_unused(match: Match, context: Context) -> None:
    """Doubts a header that is left unread although it looks like a column that is absent."""
    used = {found.position for found in match.found.values()}
    unused = [cell[:200] for at, cell in enumerate(match.header) if cell and at not in used]
    absent = [column.name for column in match.schema.columns if column.name not in match.found]
    absent += [f"age{age}" for age in (match.wide[:1] and (match.wide[0] - 1, match.wide[-1] + 1))]
    if not (unused and absent):
        return
    from difflib import get_close_matches

    stems = {units.split_unit(name)[0]: name for name in absent if name != STATUS.name}
    for cell in unused:
        bare = units.squash(re.split(r"[(\[]", cell)[0])
        near = get_close_matches(bare, stems, 1, 0.8) or [
            stem for stem, name in stems.items() if _shortens(cell, name)
        ]
        if near:
            context.doubt(
                f"the column {quoted(cell)} was not read. If it is {stems[near[0]]}, rename it",
                stems[near[0]],
            )


def _shortens(header: str, name: str) -> bool:
    """Whether one is the other with words left out, as ``catch_kt`` is of ``catch_before_kt``."""
    given, wanted = (
        {word for word in re.split(r"[\W_]+", text.lower()) if word and not units.unit_named(word)}
        for text in (header, name)
    )
    return bool(given) and (given < wanted or (len(name) > 1 and wanted < given))
