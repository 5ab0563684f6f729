"""The series that the life-cycle model can take beside the cohorts and the seasons."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.reading import Ages, Column, Context, Reader, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax_kernels.forecast import KT_PER_MT

_COHORT_AGES = (2, 3)
_NEAR_BOTTOM = q.Quantity("an age's number near the bottom", "billions", (0, 500), (0, 20))
_ALL_NEAR_BOTTOM = q.Quantity("a year's number near the bottom", "billions", (0.05, 500), (1, 40))
_MASS_NEAR_BOTTOM = q.Quantity("an age's biomass near the bottom", "kt", (0, 5_000), (0, 400))


def _check_bases(table: pd.DataFrame, context: Context) -> None:
    year = pd.to_numeric(table["basis"], errors="coerce")
    known = _is_mean(table) | ((year % 1 == 0) & ~q.YEAR.unusual(year))
    for at in table.loc[~known, "at"]:
        raise context.error("write a survey year with four digits, or 'mean'", "basis", int(at))


def _check_ages(table: pd.DataFrame, context: Context) -> None:
    def too_many(row: Any) -> str:
        return f"that is more than all {row['number_billion']:g} billion. Are the two swapped?"

    def weight(row: Any) -> str:
        grams = row["biomass_kt"] / row["number_billion"]
        return f"a fish would weigh {grams:.3g} g. Is the number or the biomass mistyped?"

    more = table["maturing_billion"] > table["number_billion"]
    screening.flag(table, more, "maturing_billion", too_many, context)
    grams = (table["biomass_kt"] / table["number_billion"]).where(table["number_billion"] > 0.05)
    screening.flag(table, (grams < 2) | (grams > 50), "biomass_kt", weight, context)


CVS = Schema(
    "table of CVs",
    (Column("basis", aliases=("year", "survey_year")),),
    key=("basis",),
    ages=Ages(Column("cv", q.SURVEY_CV_AT_AGE, blank_ok=True), "long"),
    has_totals=False,
    checks=(_check_bases,),
)
SWEPT_AREA = Schema(
    "swept-area series",
    (
        Column("year", q.YEAR),
        Column("age", replace(q.AGE, usual=(0, 7))),
        Column("number_billion", _NEAR_BOTTOM),
        Column("biomass_kt", _MASS_NEAR_BOTTOM),
        Column("maturing_billion", _NEAR_BOTTOM),
    ),
    key=("year", "age"),
    checks=(
        screening.each_year("number_billion", _ALL_NEAR_BOTTOM),
        _check_ages,
        screening.no_lost_rows("year"),
        screening.no_lost_rows("age", by=("year",)),
    ),
)
SPAWNING_SURVEYS = Schema(
    "table of spawning surveys",
    (
        Column("year", q.YEAR, aliases=("spawning_year",)),
        Column("biomass_kt", replace(barents.MATURING_BIOMASS, usual=(15, 2_000), zero=None)),
        Column("cv", replace(q.SURVEY_CV, ends="(]")),
    ),
    key=("year",),
)


def relative_errors(reader: Reader[Any]) -> pd.Series:
    """By survey year, the CV at ages 2 and 3 over the table's row 'mean', or else its mean."""
    table, name = reader.read("cv_table", CVS), reader.source("cv_table").name
    table = table[table["age"].isin(_COHORT_AGES)].dropna(subset="cv")
    reader.refuse("cv_table", table[["cv"]] == 0, "a survey without error cannot be weighed")
    mean, yearly = table[_is_mean(table)], table[~_is_mean(table)]
    if yearly.empty:
        raise InputError(f"{name} has no year with a CV at age 2 or 3")
    cvs = yearly["cv"].groupby(pd.to_numeric(yearly["basis"]).astype(int)).mean()
    return cvs / (mean["cv"] if len(mean) else cvs).mean()


def near_bottom(reader: Reader[Any]) -> pd.DataFrame:
    """By survey year, what the bottom trawl adds to the columns of the cohorts and the seasons."""
    table = reader.read("swept_area", SWEPT_AREA)
    number, maturing, age = table["number_billion"], table["maturing_billion"], table["age"]
    share = (maturing / number).fillna(0).clip(upper=1)
    added = {
        "immature_age2": (number * (1 - share)).where(age == 2, 0),
        "mature_age2": (number * share).where(age == 2, 0),
        "age3": number.where(age == 3, 0),
        "maturing_biomass_mt": table["biomass_kt"] * share / KT_PER_MT,
    }
    return pd.DataFrame(added).groupby(table["year"]).sum()


def spawning_surveys(reader: Reader[Any]) -> pd.DataFrame:
    """By the survey year before: the March survey's biomass in kt, and the s.d. of its log."""
    table = reader.read("spawning_surveys", SPAWNING_SURVEYS)
    columns = {"spawners_kt": table["biomass_kt"], "spawners_sd": np.log1p(table["cv"] ** 2) ** 0.5}
    return pd.DataFrame(columns).set_axis(table["year"] - 1)


def _is_mean(table: pd.DataFrame) -> pd.Series:
    return table["basis"].str.strip().str.lower().str.startswith("mean")
