"""The table of cohorts, and the autumn mortalities that the benchmark takes from it."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax_kernels.mortality import survey_mortality

FIRST_YEAR = 1987
"""Before the first collapse the ecosystem was in another state (WKCAPELIN 2.1.5)."""

DOUBTFUL_YEARS = (2015, 2016)
"""The survey years whose mortality rests on the poor survey of 2016."""

_MOST_GROWTH = 1.5
_LOWEST_Z, _HIGHEST_Z = -2.0, 2.8
_SMALL_BILLIONS = 20
_LARGE_BILLIONS = 100
_FEWEST_FOR_A_MEAN = 5


def _check_columns(table: pd.DataFrame, context: Context) -> None:
    rows = table[(table["immature_age2"] > 0) & (table["age3_next_year"] > 0)]
    if (recent := rows["cohort"] + 2 >= FIRST_YEAR).sum() >= _FEWEST_FOR_A_MEAN:
        rows = rows[recent]
    if len(rows) < _FEWEST_FOR_A_MEAN:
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
            len(large) >= _FEWEST_FOR_A_MEAN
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
    checks=(
        screening.overall("immature_age2", barents.TYPICAL_COHORT),
        screening.overall("age3_next_year", barents.TYPICAL_COHORT),
        _check_columns,
        _check_survival,
        screening.no_lost_rows("cohort", may_lack=[year - 2 for year in DOUBTFUL_YEARS]),
    ),
)


def autumn_mortalities(reader: Reader[Any], years: Sequence[int] | None) -> pd.DataFrame:
    """The annual Z of each of `years`, from immatures at age 2 and all at age 3 a year later.

    By default they are the benchmark's: from 1987, but for 2015, 2016 and any cohort whose catch
    is not yet filled in.
    """
    table, name = reader.read("cohorts", COHORTS, screen=False), reader.source("cohorts").name
    table = table.assign(survey_year=table["cohort"] + 2).sort_values("cohort")
    if years is None:
        chosen = (table["survey_year"] >= FIRST_YEAR) & ~table["survey_year"].isin(DOUBTFUL_YEARS)
        unfinished = chosen & table.get("catch_immature", table["cohort"]).isna()
        table, waiting = table[chosen & ~unfinished], table.loc[unfinished, "survey_year"]
        if table.empty:
            raise InputError(f"{name} has none of the usual years; give --mortality-years")
        reader.tell(
            "cohorts",
            f"Autumn mortality is drawn from survey years {calendar.spans(table['survey_year'])}"
            + (f"; {calendar.spans(waiting)} has no catch_immature yet." if len(waiting) else "."),
        )
    else:
        calendar.require(years, table["survey_year"], "--mortality-years", name)
        table = table[table["survey_year"].isin(years)]
    reader.screen("cohorts", table["cohort"])
    numbers = table[["immature_age2", "age3_next_year"]]
    reader.refuse("cohorts", numbers == 0, "0 gives no mortality; choose other --mortality-years")
    z = np.asarray(jax.jit(survey_mortality)(*numbers.to_numpy().T))
    return pd.DataFrame({"survey_year": table["survey_year"].to_numpy(), "annual_z": z})
