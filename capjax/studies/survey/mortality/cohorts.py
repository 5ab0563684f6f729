"""Each cohort's mortality, and the choices of years to average it over (WKCAPELIN BS6)."""

import jax
import numpy as np
import pandas as pd

from capjax import reading
from capjax.core import years
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.barents.mortality import COHORTS, DOUBTFUL_YEARS, FIRST_YEAR, cohorts_of
from capjax.stocks.barents.survey import CUT_OFF_CM
from capjax.studies.survey.mortality.settings import MortalitySettings
from capjax_kernels.mortality import survey_mortality

_NUMBERS = ["immature_age2", "mature_age2", "age3_next_year", "catch_immature"]


def read_cohorts(reader: Reader[MortalitySettings]) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """The cohorts with their Z and M, and which of them each selection takes."""
    settings = reader.settings
    field = "cohorts" if settings.survey is None else "survey"
    table = (
        reader.read(field, COHORTS, screen=False) if field == "cohorts" else _from_surveys(reader)
    )
    table = table.reindex(columns=["cohort", *_NUMBERS])
    name, caught = reader.source(field).name, bool(table["catch_immature"].notna().any())
    table.insert(1, "survey_year", table["cohort"] + 2)
    years.require(settings.years or (), table["survey_year"], "--years", name)
    table = years.select(table, "survey_year", name, exclude=settings.exclude_years)
    reader.screen(
        field,
        table["cohort"]
        if field == "cohorts"
        else [*table["survey_year"], *table["survey_year"] + 1],
    )
    if (empty := (table[["immature_age2", "age3_next_year"]] == 0).any(axis=1)).any():
        lost = years.spans(table.loc[empty, "survey_year"])
        reader.warn(f"Survey years {lost} have a number of 0, give no mortality and are left out.")
    table = table[~empty].reset_index(drop=True)
    immature, _, survivors, catch = table[_NUMBERS].to_numpy(float).T
    rate = jax.jit(survey_mortality)
    z, m = (np.asarray(rate(immature, survivors, taken)) for taken in (0 * immature, catch))
    table = table.assign(annual_z=z, monthly_z=z / 12, annual_m=m)

    year, waiting = table["survey_year"], table["catch_immature"].isna() & caught
    if waiting.any():
        reader.tell(
            field,
            f"{years.spans(year[waiting])} has no catch_immature yet: it has no M, and is in "
            "neither of the benchmark's selections.",
        )
    sound = ~year.isin(DOUBTFUL_YEARS)
    if table["mature_age2"].isna().any():
        reader.note("Where mature_age2 is lacking, the immatures alone make a cohort abundant.")
    many = table["immature_age2"] + table["mature_age2"].fillna(0) >= settings.abundant_from
    benchmark = sound & (year >= FIRST_YEAR) & ~waiting
    selections = {
        "benchmark": benchmark,
        "abundant": benchmark & many,
        "all": year.notna(),
        "all but 2015-2016": sound,
        "abundant, from any year": sound & many,
    }
    if settings.years is not None:
        selections = {"own": year.isin(settings.years)} | selections
    return table, selections


def summarise(cohorts: pd.DataFrame) -> dict[str, float | int | str]:
    """The means, and M from the line through the origin of survivors plus catch on immatures."""
    known = cohorts.dropna(subset="catch_immature")
    start, end = known["immature_age2"], known["age3_next_year"] + known["catch_immature"]
    return {
        "cohorts": len(cohorts),
        "mean_z": cohorts["annual_z"].mean(),
        "sd_z": cohorts["annual_z"].std(),
        "negative": int((cohorts["annual_z"] < 0).sum()),
        "mean_m": cohorts["annual_m"].mean(),
        "regression_m": -np.log((start * end).sum() / (start**2).sum()) if len(known) else np.nan,
        "survey_years": years.spans(cohorts["survey_year"]),
    }


def _from_surveys(reader: Reader[MortalitySettings]) -> pd.DataFrame:
    table, name = (
        reader.read("survey", reading.SURVEY_NUMBERS, screen=False),
        reader.source("survey").name,
    )
    if "year" not in table:
        raise InputError(f"{name} has no column year, which a series needs")
    cohorts = cohorts_of(table, reader.settings.maturation_length or CUT_OFF_CM)
    if cohorts.empty:
        raise InputError(
            f"{name} has no two consecutive years; it has {years.spans(table['year'])}"
        )
    return cohorts
