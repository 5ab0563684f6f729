"""The table of cohorts, and the autumn mortalities that the benchmark takes from it."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax import years as calendar
from capjax.errors import InputError
from capjax.reading import Column, Schema
from capjax.study import Run
from capjax_kernels.mortality import survey_mortality

COHORTS = Schema(
    "table of cohorts",
    (
        Column("cohort", "integer"),
        Column("immature_age2", unit="billion", plausible=(0.1, 2000)),
        Column("mature_age2", unit="billion", required=False, blank_ok=True),
        Column("age3_next_year", unit="billion", plausible=(0.1, 2000)),
        Column("catch_immature", unit="billion", required=False, blank_ok=True),
    ),
    key=("cohort",),
)

FIRST_YEAR = 1987
"""Before the first collapse the ecosystem was in another state (WKCAPELIN 2.1.5)."""

DOUBTFUL_YEARS = (2015, 2016)
"""The survey years whose mortality rests on the poor survey of 2016."""


def autumn_mortalities(run: Run[Any], years: Sequence[int] | None) -> pd.DataFrame:
    """The annual Z of each of `years`, from immatures at age 2 and all at age 3 a year later.

    By default they are the benchmark's: from 1987, but for 2015, 2016 and any cohort whose catch
    is not yet filled in.
    """
    table, name = run.read("cohorts", COHORTS), run.source("cohorts").name
    table = table.assign(survey_year=table["cohort"] + 2).sort_values("cohort")
    if years is None:
        chosen = (table["survey_year"] >= FIRST_YEAR) & ~table["survey_year"].isin(DOUBTFUL_YEARS)
        unfinished = chosen & table.get("catch_immature", table["cohort"]).isna()
        table, waiting = table[chosen & ~unfinished], table.loc[unfinished, "survey_year"]
        if table.empty:
            raise InputError(f"{name} has none of the usual years; give --mortality-years")
        run.note(
            f"Autumn mortality is drawn from survey years {calendar.spans(table['survey_year'])}"
            + (f"; {calendar.spans(waiting)} has no catch_immature yet." if len(waiting) else ".")
        )
    else:
        calendar.require(years, table["survey_year"], "--mortality-years", name)
        table = table[table["survey_year"].isin(years)]
    numbers = table[["immature_age2", "age3_next_year"]]
    run.refuse("cohorts", numbers == 0, "0 gives no mortality; choose other --mortality-years")
    z = np.asarray(jax.jit(survey_mortality)(*numbers.to_numpy().T))
    return pd.DataFrame({"survey_year": table["survey_year"].to_numpy(), "annual_z": z})
