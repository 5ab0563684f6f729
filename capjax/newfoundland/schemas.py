"""The tables of the 10% rule: surveys by year and age, and the projection's parameters."""

import re
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from capjax.reading import Ages, Column, Context, Schema, either
from capjax.reading.table import frame_of
from capjax.survival.schemas import DATA, KEY

_YEAR = Column("year", "integer", aliases=("survey_year",))
_AGE = Column("age", "integer", maximum=100)


def _fish(name: str, *aliases: str) -> Column:
    return Column(name, maximum=1e6, blank_ok=True, aliases=aliases, unit="billions")


def _grams(name: str, *aliases: str) -> Column:
    return Column(name, maximum=1e4, blank_ok=True, aliases=aliases, plausible=(1, 200))


_NUMBER = replace(_fish("number", "abundance", "n"), plausible=(1e-4, 3_000))
_PROPORTION = Column(
    "maturity", maximum=1, blank_ok=True, aliases=("proportion_mature", "p"), unit="fraction"
)
_WEIGHT, _CATCH_WEIGHT = _grams("weight_g"), _grams("catch_weight_g")
_BIOMASS = Column("biomass_kt", maximum=1e6, blank_ok=True, plausible=(0.001, 20_000))

# The first pattern that a file's name fits tells what it has.
_WEIGHT_FILES = {
    "catch.*weight|weight.*catch": Ages(replace(_CATCH_WEIGHT, aliases=("weight_g",)), "long"),
    "weight": Ages(_WEIGHT, "long", ("w",)),
    "biomass.*age": Ages(_BIOMASS, "long", ("bio", "b")),
}


def _folder(members: list[Context], context: Context) -> pd.DataFrame:
    """The numbers that ``fit survival`` reads from a folder, with the weights beside them."""
    assert DATA.folder is not None
    table = DATA.folder(members, context)
    for member in members:
        name = PurePath(member.source.name).name
        fitting = (ages for words, ages in _WEIGHT_FILES.items() if re.search(words, name, re.I))
        if (ages := next(fitting, None)) is None:
            continue
        if (column := ages.value.name) in table:
            raise context.error(f"{name} is the second file with {column}")
        context.note(f"read {column} from {name}")
        part = frame_of(Schema(column, (_YEAR,), key=("year",), ages=ages), member)
        table = table.merge(part, on=KEY, how="left")
    if not {"mature", "maturity"} & set(table):
        raise context.error("no file has 'mature' or 'maturity' in its name")
    if not {"weight_g", "biomass_kt"} & set(table):
        raise context.error("no file has 'weight', or 'biomass' and 'age', in its name")
    return table


def _long(maturity: Column, size: Column) -> Schema:
    optional = (_YEAR, _fish("catch"), _CATCH_WEIGHT)
    columns = (_AGE, _NUMBER, maturity, size, *(replace(c, required=False) for c in optional))
    return Schema("survey at age", columns, key=tuple(KEY), folder=_folder)


SURVEYS = either(
    *(_long(kind, size) for size in (_WEIGHT, _BIOMASS) for kind in (_PROPORTION, _fish("mature")))
)
PARAMETERS = Schema(
    "projection parameters",
    (
        Column("set", "text"),
        _AGE,
        _grams("mature_weight_g"),
        Column("proportion_mature", maximum=1, unit="fraction"),
        Column("s1", maximum=1),
        Column("s2", maximum=1),
    ),
    key=("set", "age"),
)
