"""The tables of the 10% rule: surveys by year and age, and the projection's parameters."""

import re
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from capjax.core import quantities as q
from capjax.reading import Ages, Column, Context, Schema, either, screening
from capjax.reading.table import frame_of
from capjax.stocks.cohorts import AGE, DATA, KEY, PROPORTION, YEAR
from capjax.stocks.newfoundland import quantities as newfoundland


def _fish(name: str, *aliases: str) -> Column:
    return Column(name, q.CAPELIN_NUMBER, blank_ok=True, aliases=aliases)


_NUMBER = _fish("number", "abundance", "n")
_WEIGHT = Column("weight_g", q.CAPELIN_WEIGHT, blank_ok=True)
_CATCH_WEIGHT = replace(_WEIGHT, name="catch_weight_g")
_BIOMASS = Column("biomass_kt", newfoundland.BIOMASS_AT_AGE, blank_ok=True)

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
        part = frame_of(Schema(column, (YEAR,), key=("year",), ages=ages), member)
        table = table.merge(part, on=KEY, how="left")
    if not {"mature", "maturity"} & set(table):
        raise context.error("no file has 'mature' or 'maturity' in its name")
    if not {"weight_g", "biomass_kt"} & set(table):
        raise context.error("no file has 'weight', or 'biomass' and 'age', in its name")
    return table


def _check_mature(table: pd.DataFrame, context: Context) -> None:
    if "mature" in table and table["mature"].max() <= 1 < table["number"].max() / 2:
        context.doubt(
            "it is read as billions of mature fish, but none is above 1. If they are proportions, "
            "name the column 'maturity'",
            "mature",
        )


_SURVEY_CHECKS = (
    screening.each_year("number", newfoundland.SURVEY_NUMBER),
    screening.each_year("weight_g", newfoundland.TYPICAL_WEIGHT, "median"),
    screening.usual_at_age("weight_g", q.CAPELIN_WEIGHT, newfoundland.WEIGHT_AT_AGE),
    screening.usual_at_age("number", q.CAPELIN_NUMBER, newfoundland.NUMBER_AT_AGE),
    screening.usual_at_age("maturity", q.MATURE_SHARE, newfoundland.MATURE_AT_AGE),
    screening.rises_with_age("maturity", fall=0.5),
    screening.no_lost_rows("age", by=("year",)),
    _check_mature,
)


def _long(maturity: Column, size: Column) -> Schema:
    optional = (YEAR, _fish("catch"), _CATCH_WEIGHT)
    columns = (AGE, _NUMBER, maturity, size, *(replace(c, required=False) for c in optional))
    return Schema("survey at age", columns, key=tuple(KEY), folder=_folder, checks=_SURVEY_CHECKS)


SURVEYS = either(
    *(_long(kind, size) for size in (_WEIGHT, _BIOMASS) for kind in (PROPORTION, _fish("mature")))
)
PARAMETERS = Schema(
    "projection parameters",
    (
        Column("set"),
        AGE,
        Column("mature_weight_g", newfoundland.MATURE_WEIGHT, blank_ok=True),
        Column("proportion_mature", q.MATURE_SHARE),
        Column("s1", newfoundland.IMMATURE_SURVIVAL),
        Column("s2", newfoundland.MATURE_SURVIVAL),
    ),
    key=("set", "age"),
    checks=(
        screening.overall("mature_weight_g", newfoundland.TYPICAL_WEIGHT),
        screening.usual_at_age("proportion_mature", q.MATURE_SHARE, newfoundland.MATURE_AT_AGE),
        screening.rises_with_age("proportion_mature", fall=0.5, by=("set",)),
    ),
)
