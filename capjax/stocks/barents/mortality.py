"""The table of cohorts, and the autumn mortalities that the benchmark takes from it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax import reading
from capjax.core import quantities as q
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.extension import BUNDLED, bundled_rows, layered, tell_origins
from capjax.stocks.barents.survey import CUT_OFF_CM
from capjax_kernels.maturation import cut_off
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
_SURVEYS = "the surveys"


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

_NUMBERS = ["immature_age2", "age3_next_year"]


def cohorts_of(survey: pd.DataFrame, length: float = CUT_OFF_CM) -> pd.DataFrame:
    """The cohorts that a series of surveys has at both ages 2 and 3."""
    mature = survey["age2"] * np.asarray(cut_off(survey["midpoint_cm"].to_numpy(), length))
    sums = (
        survey.assign(immature_age2=survey["age2"] - mature, mature_age2=mature)
        .groupby("year")[["immature_age2", "mature_age2", "age3"]]
        .sum()
    )
    later = sums.pop("age3").reindex(sums.index + 1).to_numpy()
    return sums.assign(cohort=sums.index - 2, age3_next_year=later).dropna().reset_index(drop=True)


def known_cohorts(reader: Reader[Any], schema: Schema = MORTALITIES) -> pd.DataFrame:
    """The user's cohorts, then those that surveys after the bundled ones complete, then bundled.

    The column `surveyed` marks those that the new surveys complete.
    """
    table = layered(reader, "cohorts", schema, "cohort")
    last = bundled_rows(reader, "survey", reading.SURVEY)["year"].max()
    new = cohorts_of(layered(reader, "survey", reading.SURVEY)).assign(source=_SURVEYS)
    new = new[new["cohort"] + 3 > last]
    own = table["source"] != BUNDLED
    table = pd.concat([table[own], new, table[~own]]).drop_duplicates("cohort")
    return table.assign(surveyed=table["cohort"].isin(new["cohort"])).sort_values("cohort")


def read_cohorts(reader: Reader[Any], schema: Schema = MORTALITIES) -> pd.DataFrame:
    """The table of ``--cohorts``, or under ``--extend`` every cohort that is known."""
    table = reader.read("cohorts", schema, screen=False)
    if not reader.settings.extend:
        return table
    table = known_cohorts(reader, schema)
    if len(new := table.loc[table["source"] == _SURVEYS, "cohort"]):
        reader.screen("survey", [*new + 2, *new + 3])
    tell_origins(reader, "--cohorts", table, "cohort")
    return table


def annual_z(cohorts: pd.DataFrame) -> pd.Series:
    """Each cohort's Z by survey year, from its numbers unless it is given."""
    table = cohorts.set_index(cohorts["cohort"] + 2).reindex(columns=[*_NUMBERS, "annual_z"])
    z = np.asarray(jax.jit(survey_mortality)(*table[_NUMBERS].to_numpy(float).T))
    return table["annual_z"].fillna(pd.Series(z, table.index)).rename_axis("survey_year")


def autumn_mortalities(reader: Reader[Any], years: Sequence[int] | None) -> pd.DataFrame:
    """The annual Z of each of `years`, from immatures at age 2 and all at age 3 a year later.

    By default they are the benchmark's: from 1987, but for 2015, 2016 and any cohort whose catch
    is not yet filled in. Mortalities that are given as such have been chosen already.
    """
    table, name = read_cohorts(reader), reader.source("cohorts").name
    table = table.assign(survey_year=table["cohort"] + 2).sort_values("cohort")
    if years is None:
        table = _usual_years(reader, table)
    else:
        calendar.require(years, table["survey_year"], "--mortality-years", name)
        table = table[table["survey_year"].isin(years)]
    reader.screen("cohorts", table["cohort"])
    none = table.reindex(columns=_NUMBERS) == 0
    reader.refuse("cohorts", none, "0 gives no mortality; choose other --mortality-years")
    return annual_z(table).reset_index()


def _usual_years(reader: Reader[Any], table: pd.DataFrame) -> pd.DataFrame:
    name, year = reader.source("cohorts").name, table["survey_year"]
    cells = table.reindex(columns=["annual_z", "catch_immature"])
    given = cells["annual_z"].notna()
    chosen = given | ((year >= FIRST_YEAR) & ~year.isin(DOUBTFUL_YEARS))
    unfinished = chosen & cells["catch_immature"].isna() & ("catch_immature" in table)
    if reader.settings.extend:
        unfinished &= (table["source"] == BUNDLED) & ~table["surveyed"]
    table, waiting = table[chosen & ~unfinished], year[unfinished]
    if table.empty:
        raise InputError(f"{name} has none of the usual years; give --mortality-years")
    drawn = f"Autumn mortality is drawn from survey years {calendar.spans(table['survey_year'])}"
    if len(table) < _FEWEST_FOR_A_MEAN:
        reader.warn(f"{drawn} alone. To add {name} to the bundled history, give --extend.")
    reader.tell(
        "cohorts",
        drawn
        + (f"; {calendar.spans(waiting)} has no catch_immature yet." if len(waiting) else "."),
    )
    return table
