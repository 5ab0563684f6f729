"""The tables that the survival fit reads. Numbers are billions unless something says otherwise."""

import re
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from capjax.core import quantities as q
from capjax.core import years as calendar
from capjax.reading import Ages, Column, Context, Schema, either
from capjax.reading.context import listed
from capjax.reading.table import frame_of
from capjax.stocks.barents.mortality import COHORTS

KEY = ["year", "age"]

# Survival is a ratio, so numbers that are all in another unit give the right rates.
_IN_ANY_UNIT = replace(q.CAPELIN_NUMBER, possible=(0, 1e15))
YEAR = Column("year", q.YEAR, aliases=("survey_year",))
AGE = Column("age", q.AGE)
PROPORTION = Column("maturity", q.MATURE_SHARE, blank_ok=True, aliases=("proportion_mature", "p"))


def _fish(name: str, *aliases: str, required: bool = True) -> Column:
    return Column(name, _IN_ANY_UNIT, required, blank_ok=True, aliases=aliases)


def _at_age(title: str, value: Column, *prefixes: str) -> Schema:
    return Schema(
        title,
        (YEAR,),
        key=("year",),
        ages=Ages(value, "long", prefixes),
        unit_in_name=True,
    )


_NUMBER, _CATCH = _fish("number", "abundance", "n"), _fish("catch", "catches", required=False)
_MATURE = _fish("mature")

PARTS = {
    "number": _at_age("numbers at age", _NUMBER, "i"),
    "mature": _at_age("mature numbers at age", _fish("mature", "number"), "mat"),
    "maturity": _at_age("proportions mature", PROPORTION, "mat", "mature"),
    "catch": _at_age("catch at age", _fish("catch", "catch_n", "number"), "c"),
}
"""Tables of one quantity by year and age, under the name of the column that each gives."""

_WORDS = {
    "catch": "catch",
    "maturity": "maturity|proportion",
    "mature": "mature",
    "number": "abundance|number",
}


def _folder(members: list[Context], context: Context) -> pd.DataFrame:
    """Joins the files of a folder, each of which is known by a word in its name."""
    files: dict[str, Context] = {}
    for member in members:
        name = PurePath(member.source.name).name
        kind = next((k for k, words in _WORDS.items() if re.search(words, name, re.I)), None)
        if kind is None or re.search("biomass|weight", name, re.I):
            continue
        if kind in files:
            raise context.error(
                f"{files[kind].source.name} and {name} both have {PARTS[kind].name}"
            )
        files[kind] = member
    if "number" not in files:
        raise context.error("no file has 'abundance' or 'number' in its name, for numbers at age")
    context.note("read " + ", ".join(f"{PARTS[k].name} from {files[k].source.name}" for k in files))
    table = frame_of(PARTS["number"], numbers := files.pop("number"))
    for kind, member in files.items():
        part = frame_of(PARTS[kind], member)
        context.warnings += skipped_years(table, part, kind, numbers.name, member.name)
        table = table.merge(part, on=KEY, how="left")
    return table


def skipped_years(
    numbers: pd.DataFrame, part: pd.DataFrame, kind: str, numbers_name: str, part_name: str
) -> list[str]:
    """A warning for each of two tables that skips a year which the other has.

    Fish are caught in years without a survey too, so the numbers need not have the catch's years.
    """
    warnings = _skipped(part["year"], numbers["year"], part_name, numbers_name)
    if kind != "catch":
        warnings += _skipped(numbers["year"], part["year"], numbers_name, part_name)
    return warnings


def _skipped(own: pd.Series, other: pd.Series, name: str, other_name: str) -> list[str]:
    lost = set(other[other.between(own.min(), own.max())]) - set(own)
    return [f"{name} skips {calendar.spans(lost)}, which {other_name} has."] if lost else []


def _long(*columns: Column) -> Schema:
    return Schema("numbers at age", (YEAR, AGE, *columns, _CATCH), key=tuple(KEY))


DATA = either(
    Schema(
        "survival",
        (
            replace(YEAR, required=False),
            replace(AGE, required=False),
            _fish("immature"),
            _MATURE,
            _CATCH,
            _fish("survivors"),
        ),
        folder=_folder,
    ),
    COHORTS,
    _long(_fish("immature"), _MATURE),
    _long(_NUMBER, _MATURE),
    _long(_NUMBER, PROPORTION),
    _long(_NUMBER),
    PARTS["number"],
)


def places(rows: pd.DataFrame) -> str:
    """Some cohorts, as a message names them."""
    if "year" not in rows:
        return f"row {listed(rows['row'])}"
    if "age" not in rows:
        return calendar.spans(rows["year"])
    years = rows.groupby("age")["year"].agg(calendar.spans)
    alike = years.groupby(years, sort=False)
    return "; ".join(f"{spans} at age {calendar.spans(ages.index)}" for spans, ages in alike)
