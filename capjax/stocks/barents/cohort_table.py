"""The table of cohorts at ages 2 and 3, and the checks of its numbers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.reading import Column, Context, Schema, screening
from capjax.stocks.barents import quantities as barents

FIRST_YEAR = 1987
"""Before the first collapse the ecosystem was in another state (WKCAPELIN 2.1.5)."""

POOR_SURVEY = 2016
"""The benchmark holds this survey to be far too low, and fits without it (BS9)."""

DOUBTFUL_YEARS = (POOR_SURVEY - 1, POOR_SURVEY)
"""The survey years whose mortality rests on the poor survey of 2016."""

DOUBTFUL_CLASSES = (POOR_SURVEY - 1, POOR_SURVEY + 1)
"""The year classes whose recruits or whose spawners rest on it."""

_MOST_GROWTH = 1.5
_LOWEST_Z, _HIGHEST_Z = -2.0, 2.8
_SMALL_BILLIONS = 20
_LARGE_BILLIONS = 100
FEWEST_FOR_A_MEAN = 5


def _check_columns(table: pd.DataFrame, context: Context) -> None:
    rows = table[(table["immature_age2"] > 0) & (table["age3_next_year"] > 0)]
    if (recent := rows["cohort"] + 2 >= FIRST_YEAR).sum() >= FEWEST_FOR_A_MEAN:
        rows = rows[recent]
    if len(rows) < FEWEST_FOR_A_MEAN:
        return
    mean_z = float(np.log(rows["immature_age2"] / rows["age3_next_year"]).mean())
    if barents.MEAN_Z.unusual(mean_z):
        context.doubt(
            f"the cohorts have a mean Z of {mean_z:.2f}, but {barents.MEAN_Z.fault(mean_z)}",
            "age3_next_year",
        )
    elif "mature_age2" in rows:
        large = rows[rows["immature_age2"] + rows["mature_age2"] > _LARGE_BILLIONS]
        if (
            len(large) >= FEWEST_FOR_A_MEAN
            and large["mature_age2"].sum() > 1.2 * large["immature_age2"].sum()
        ):
            context.doubt(
                "the large year classes are mostly mature at age 2, though they usually mature "
                "later. Is it swapped with immature_age2?",
                "mature_age2",
            )


def _check_survival(table: pd.DataFrame, context: Context) -> None:
    """Small year classes are surveyed badly, but a large one neither grows nor vanishes."""
    start, end = table["immature_age2"], table["age3_next_year"]
    grown = (end > _MOST_GROWTH * (start + table.get("mature_age2", start).fillna(start))) & (
        end > _SMALL_BILLIONS
    )
    vanished = (end < start * np.exp(-_HIGHEST_Z)) & (end > 0) & (start > _SMALL_BILLIONS / 4)

    grown |= end > start * np.exp(-_LOWEST_Z)

    def cause(row: Any) -> str:
        return (
            f"cohort {row['cohort']:.0f} had {row['immature_age2']:.4g} billion immature fish a "
            "year before. Is one of the two mistyped?"
        )

    screening.flag(table, grown | vanished, "age3_next_year", cause, context)


def _without_empty_catch(table: pd.DataFrame, _: Context) -> pd.DataFrame:
    """Cohorts that were made from surveys have the column, but no catch in it."""
    empty = "catch_immature" in table and table["catch_immature"].isna().all()
    return table.drop(columns="catch_immature") if empty else table


COHORTS = Schema(
    "table of cohorts",
    (
        Column("cohort", q.YEAR),
        Column("immature_age2", barents.COHORT),
        Column("mature_age2", barents.COHORT, required=False, blank_ok=True),
        Column("age3_next_year", barents.COHORT),
        Column("catch_immature", barents.COHORT_CATCH, required=False, blank_ok=True),
    ),
    key=("cohort",),
    year="cohort",
    finish=_without_empty_catch,
    checks=(
        screening.overall("immature_age2", barents.TYPICAL_COHORT),
        screening.overall("age3_next_year", barents.TYPICAL_COHORT),
        _check_columns,
        _check_survival,
        screening.no_lost_rows("cohort", may_lack=[year - 2 for year in DOUBTFUL_YEARS]),
    ),
)
_RATES = Schema(
    "mortalities",
    (Column("survey_year", q.YEAR), Column("annual_z", barents.ANNUAL_Z)),
    key=("survey_year",),
    finish=lambda table, _: table.assign(cohort=table["survey_year"] - 2),
    checks=(screening.overall("annual_z", barents.MEAN_Z),),
)
MORTALITIES = replace(COHORTS, forms=(COHORTS, _RATES))
"""The cohorts, or the mortalities that ``survey mortality`` has chosen from them."""
