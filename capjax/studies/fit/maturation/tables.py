"""The tables of fish by length that the maturation fits read."""

from typing import Any

import numpy as np
import pandas as pd

from capjax import reading
from capjax.core import quantities as q
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Ages, Column, Context, Reader, Schema
from capjax.reading.checks import first
from capjax.reading.survey.classes import length_classes

MOST_CLASSES = 200

_LENGTH = next(c for c in reading.SURVEY_NUMBERS.forms[-1].columns if c.name == "length_cm")
# The reader drops its own column of this name, and `is_simulated` needs one that is kept.
_STATUS = Column("standing", required=False, blank_ok=True)
_FISH = q.count("fish")
_COUNT = Column(
    "number", q.RELATIVE, aliases=("numbers", "n", "count", "catch", "ncatch", "antall")
)


def _with_classes(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    lower, midpoint = length_classes(frame, context)
    return frame.assign(length_cm=lower, midpoint_cm=midpoint)


def _catch_by_survey_year(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    if "survey_year" not in frame:
        if "year" not in frame:
            raise context.error("needs a column 'year' (of the catch) or 'survey_year'")
        context.note("each year's catch is set against the survey of the autumn before")
        frame = frame.assign(survey_year=frame["year"] - 1)
    number = frame.filter(regex=r"^(number|age\d+)$").sum(axis=1)
    return _with_classes(frame, context).assign(number=number)


_CATCH = (
    Column("year", q.YEAR, required=False, aliases=("catch_year",)),
    Column("survey_year", q.YEAR, required=False),
    _LENGTH,
    _STATUS,
)
_CATCH_KEY = ("year", "survey_year", "length_cm", "age")

CATCH_LENGTHS = Schema(
    "catch by length",
    (*_CATCH, Column("age", q.AGE, required=False, blank_ok=True), _COUNT),
    key=_CATCH_KEY,
    finish=_catch_by_survey_year,
    forms=(
        Schema("catch by length", _CATCH, _CATCH_KEY, Ages(_COUNT), finish=_catch_by_survey_year),
    ),
)
"""The `number` caught, in any unit, by `survey_year` and class. Ages are there to be added up."""


def _counted(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    if "total" in frame:
        cause = "is more than the row's total"
    elif "immature" in frame:
        frame, cause = frame.assign(total=frame["maturing"] + frame["immature"]), ""
    else:
        frame = frame.assign(total=1)
        cause = "must be 0 or 1 in a table of single fish. For counts, add a column 'total'"
    if (at := first((frame["maturing"] > frame["total"]).to_numpy())) is not None:
        raise context.error(cause, "maturing", at)
    return _with_classes(frame, context)


STAGED = Schema(
    "table of staged fish",
    (
        Column("year", q.YEAR, required=False, aliases=("survey_year",)),
        Column("sample", required=False, aliases=("station", "haul")),
        Column("sex", required=False, blank_ok=True),
        _LENGTH,
        Column("maturing", _FISH, aliases=("mature", "n_mature", "n_maturing")),
        Column("total", _FISH, required=False, aliases=("n", "n_total", "examined", "staged")),
        Column("immature", _FISH, required=False, aliases=("n_immature",)),
        _STATUS,
    ),
    finish=_counted,
)
"""`maturing` of `total` fish by class. Rows of the same kind of fish are there to be added up."""


def is_simulated(table: pd.DataFrame) -> bool:
    """Whether the table says of any row that it is simulated."""
    return "standing" in table and bool((table["standing"].str.lower() == "simulated").any())


def read_survey(reader: Reader[Any]) -> pd.DataFrame:
    """The survey of several years, with the ages that ``--ages`` names."""
    table, name = (
        reader.read("survey", reading.SURVEY_NUMBERS, screen=False),
        reader.source("survey").name,
    )
    if "year" not in table:
        raise InputError(f"{name} has no column 'year', which the maturation fit needs")
    if absent := [age for age in reader.settings.ages or () if f"age{age}" not in table]:
        raise InputError(f"--ages: {name} has no age {calendar.spans(absent)}")
    reader.screen(
        "survey", set(reader.settings.years or table["year"]) - set(reader.settings.exclude_years)
    )
    return table


def classes_of(name: str, *tables: pd.DataFrame) -> np.ndarray:
    """The midpoints of all the classes in the tables, in order."""
    midpoints = np.unique(np.concatenate([table["midpoint_cm"] for table in tables]))
    if len(midpoints) > MOST_CLASSES:
        raise InputError(f"{name} has {len(midpoints):,} classes; the limit is {MOST_CLASSES}")
    return midpoints


def by_length(
    numbers: pd.Series, year: pd.Series, midpoint: pd.Series, years: Any, classes: Any
) -> np.ndarray:
    """The numbers with a row for each of `years` and a column for each of `classes`."""
    summed = numbers.groupby([year.to_numpy(), midpoint.to_numpy()]).sum().unstack(fill_value=0)
    return summed.reindex(index=years, columns=classes, fill_value=0).to_numpy(float)
