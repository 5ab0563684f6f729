"""The acoustic survey by length and age, as a table with wide or long ages."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import units
from capjax.reading.checks import first
from capjax.reading.context import Context, listed
from capjax.reading.formats.stox import SUPER_INDIVIDUALS
from capjax.reading.formats.stox_reports import by_length, from_reports
from capjax.reading.headers import AGE
from capjax.reading.numbers import Floats
from capjax.reading.schema import Ages, Column, Schema
from capjax.reading.survey.checks import (
    check_abundance,
    check_biomass,
    check_foot,
    check_totals,
    check_weights,
    without_repeats,
)
from capjax.reading.survey.classes import length_classes
from capjax.reading.survey.fish import Fish, by_age, survey_table

# A cell is judged with the rest of its year, once the table's units are settled.
_BILLIONS = q.Quantity("a number of fish", "billions")
_GRAMS = q.Quantity("a mean weight", "g")

_YEAR = Column("year", q.YEAR, required=False, aliases=("survey_year",))
_LENGTH = Column(
    "length_cm",
    q.CAPELIN_LENGTH,
    as_text=True,
    unit_option="length_unit",
    aliases=(
        *("length", "lower_edge", "length_lower", "midpoint", "length_midpoint", "mid_length"),
        *("mean_length", "length_class", "length_group", "lengde", "lengd", "длина", "longueur"),
    ),
)
_NUMBER = Column(
    "number",
    _BILLIONS,
    blank_ok=True,
    unit_option="number_unit",
    aliases=("numbers", "abundance", "n", "count", "antall", "fjöldi", "численность", "value"),
)
_WEIGHT = Column(
    "weight_g",
    _GRAMS,
    required=False,
    blank_ok=True,
    unit_option="weight_unit",
    aliases=(
        "weight",
        "mean_weight",
        "mean_w",
        "w",
        "vekt",
        "snittvekt",
        "þyngd",
        "масса",
        "poids",
    ),
)
_BIOMASS = Column(
    "biomass_kt",
    q.Quantity("a biomass", "kt"),
    required=False,
    blank_ok=True,
    aliases=("biomass", "bm"),
)
_UNKNOWN = replace(
    _NUMBER,
    name="age_unknown",
    required=False,
    aliases=("unknown", "unknown_age", "unaged", "age_na", "na", "ukjent"),
)
_TOTAL = Column("total", _BILLIONS, required=False, blank_ok=True, aliases=("sum", "n", "tsn"))
_GROUP = Column("length_group", q.SERIAL, required=False)


def _from_wide(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    ages = {int(name[3:]): name for name in frame.columns if name[3:].isdigit()}
    names = [*ages.values(), *(["age_unknown"] if "age_unknown" in frame else [])]
    cells = _zero_filled(frame, names, context)
    numbers = np.zeros((len(frame), max(ages) + 2))
    numbers[:, [age + 1 for age in ages] + [0] * ("age_unknown" in frame)] = cells
    if absent := [age for age in range(1, 5) if age not in ages]:
        context.doubt(
            f"there is no column for age {listed(absent)}, so no such fish are counted", "ages"
        )
    check_foot(names, context)
    if "total" in frame:
        numbers = _with_total(numbers, frame, context.found[names[0]].column, context)
    fish = _fish(frame, numbers, names[0], context)
    return _table(without_repeats(fish, None, context), context)


def _from_long(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    age = frame["age"].to_numpy()
    numbers = by_age(age, _zero_filled(frame, ["number"], context)[:, 0])
    fish = _fish(frame, numbers, "number", context)
    return _table(without_repeats(fish, age, context), context)


def _zero_filled(frame: pd.DataFrame, names: list[str], context: Context) -> Floats:
    """Empty cells are zeros in a table that mostly writes its zeros so, and gaps in any other."""
    values = np.column_stack([frame[name].to_numpy() for name in names])
    empty = np.isnan(values)
    if not empty.any() or context.option("empty_cells"):
        return np.nan_to_num(values)
    # A column that is empty throughout is an age that the survey did not find.
    usual = (empty & ~empty.all(axis=0)).sum() > max((values == 0).sum(), 1)
    for column, name in enumerate(names):
        suspect = empty[:, column] & (not usual) & (not empty[:, column].all() or column < 3)
        suspect |= np.isin(context.found[name].cells, ("NaN", "nan", "#N/A"))
        if (at := first(suspect)) is not None:
            raise context.error(
                "a number is needed. If cells like this mean no fish, give --empty-cells zero",
                name,
                at,
            )
    context.note(f"{empty.sum()} empty cells were read as no fish")
    return np.nan_to_num(values)


def _with_total(numbers: Floats, frame: pd.DataFrame, age: Column, context: Context) -> Floats:
    """Uses a column of row totals: for its unit, for classes with no aged fish, and as a check."""
    total = np.nan_to_num(frame["total"].to_numpy())
    own = context.stated_unit(age) or context.found[age.name].unit
    heading = context.found["total"].unit or "billions"
    if own and (context.stated_unit(age) or not context.found["total"].unit):
        times, over = units.factors(own, heading)
        total = total * times / over
    elif not own and heading != "billions":
        context.note(f"numbers at age converted from {heading}, the unit of their total")
        times, over = units.factors(heading, "billions")
        numbers = numbers * times / over
    unaged = (numbers.sum(axis=1) == 0) & (total > 0)
    if unaged.any():
        numbers[unaged, 0] = total[unaged]
        context.note(
            f"{total[unaged].sum():.3g} billion fish have a total but no age, and count as of "
            f"unknown age (rows {listed(frame.index[unaged])})"
        )
    check_totals(numbers.sum(axis=1), total, frame, context)
    return numbers


def _fish(frame: pd.DataFrame, numbers: Floats, counted: str, context: Context) -> Fish:
    lower, midpoint = length_classes(frame, context)
    weight = frame["weight_g"].to_numpy() if "weight_g" in frame else np.full(len(frame), np.nan)
    if "biomass_kt" in frame:
        count, biomass = numbers.sum(axis=1), frame["biomass_kt"].to_numpy()
        derived = ~(weight > 0) & (count > 0) & (biomass > 0)
        if derived.any():
            context.note(f"weight is biomass over number in rows {listed(frame.index[derived])}")
            weight = np.where(derived, biomass / np.where(derived, count, 1), weight)
    year = frame["year"].to_numpy() if "year" in frame else None
    fish = Fish(frame.index.to_numpy(), year, lower, midpoint, numbers, weight)
    check_abundance(fish, counted, context)
    check_weights(fish, context)
    if "biomass_kt" in frame:
        check_biomass(fish, frame["biomass_kt"].to_numpy(), context)
    return fish


def _table(fish: Fish, context: Context) -> pd.DataFrame:
    if fish.numbers.any() and not (fish.weight > 0).any():
        for name in ("weight_g", "biomass_kt"):
            if name in context.found and context.found[name].column.required:
                raise context.error("has no value above zero, so there is no biomass", name)
    return survey_table(fish, context)


def _forms(weight: Column, biomass: Column) -> tuple[Schema, Schema]:
    """The long and the wide table. The wide one has no key, so that repeats reach its own check."""
    shared = (_YEAR, _LENGTH, weight, biomass)
    long = (*shared, replace(AGE, blank_ok=True), _NUMBER)
    wide = (*shared, _UNKNOWN, _TOTAL)
    return (
        Schema("survey", long, finish=_from_long),
        Schema("survey", wide, ages=Ages(_NUMBER), finish=_from_wide),
    )


def _survey(*plain: Schema, weighed: bool) -> Schema:
    # cap.dat numbers its length groups, and gives their midpoints in another column.
    cap = replace(
        plain[-1],
        columns=(
            *(column for column in plain[-1].columns if column is not _LENGTH),
            replace(_LENGTH, aliases=("mean_length",)),
            replace(_GROUP, required=True),
        ),
    )
    forms = (SUPER_INDIVIDUALS, *by_length(weighed), cap, *plain)
    return Schema("survey", (), forms=forms, folder=from_reports)


SURVEY = _survey(
    *_forms(_WEIGHT, replace(_BIOMASS, required=True)),
    *_forms(replace(_WEIGHT, required=True), _BIOMASS),
    weighed=True,
)
"""A row for each class, in order of year and length.

The columns are `year` (if the file has it), `length_cm` (the lower edge), `midpoint_cm`, billions
of `age1` to at least `age5` and of `age_unknown`, and `weight_g` (NaN if there is none).
"""

SURVEY_NUMBERS: Schema = _survey(*_forms(_WEIGHT, _BIOMASS), weighed=False)
"""`SURVEY` for a study that uses no weights, so that the file need have none."""
