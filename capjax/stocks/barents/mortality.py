"""The known cohorts, and the autumn mortalities that the benchmark takes from them."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax import reading
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Reader, Schema
from capjax.stocks.barents.cohort_table import (
    COHORTS,
    DOUBTFUL_YEARS,
    FEWEST_FOR_A_MEAN,
    FIRST_YEAR,
    MORTALITIES,
)
from capjax.stocks.barents.extension import BUNDLED, bundled_rows, layered, tell_origins
from capjax.stocks.barents.survey import CUT_OFF_CM
from capjax_kernels.maturation import cut_off
from capjax_kernels.mortality import survey_mortality

__all__ = [
    "COHORTS",
    "DOUBTFUL_YEARS",
    "FIRST_YEAR",
    "MORTALITIES",
    "annual_z",
    "autumn_mortalities",
    "cohorts_of",
    "known_cohorts",
    "read_cohorts",
]

_SURVEYS = "the surveys"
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
    if len(table) < FEWEST_FOR_A_MEAN:
        reader.warn(f"{drawn} alone. To add {name} to the bundled history, give --extend.")
    reader.tell(
        "cohorts",
        drawn
        + (f"; {calendar.spans(waiting)} has no catch_immature yet." if len(waiting) else "."),
    )
    return table
