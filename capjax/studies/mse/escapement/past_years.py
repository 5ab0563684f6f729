"""What the surveys, cohorts and seasons tell of each historical year."""

import numpy as np
import pandas as pd

from capjax import reading
from capjax.core import years
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.barents import survey as surveys
from capjax.stocks.barents.derived import require_complete
from capjax.stocks.barents.extension import extended
from capjax.stocks.barents.mortality import COHORTS, DOUBTFUL_YEARS, read_cohorts
from capjax.stocks.barents.seasons import all_seasons
from capjax.studies.mse.escapement.settings import EscapementSettings

AGES = ("age2", "age3", "age4")

FEWEST_YEARS = 10


def read_history(reader: Reader[EscapementSettings]) -> pd.DataFrame:
    """What the three tables tell of each survey year of the consumption table."""
    name = reader.source("consumption").name
    seasons = years.select(all_seasons(reader), "survey_year", name)
    reader.screen("consumption")
    require_complete(name, seasons)
    seasons = seasons.set_index("survey_year")
    if gaps := set(range(seasons.index[0], seasons.index[-1])) - set(seasons.index):
        raise InputError(
            f"{name} has no survey year {years.spans(gaps)}, and the life cycle needs every year. "
            "To keep a doubtful year from being drawn, leave its monthly_m empty"
        )
    drawn = seasons["monthly_m"].notna() & ~seasons.index.isin(DOUBTFUL_YEARS)
    if drawn.sum() < FEWEST_YEARS:
        raise InputError(
            f"{name} has {drawn.sum()} usable years; the life cycle needs {FEWEST_YEARS}"
        )
    reader.assume(
        f"Simulated years are drawn from survey years {years.spans(seasons.index[drawn])}."
    )
    return seasons.assign(drawn=drawn).join(
        [_cohorts(reader, seasons.index), _maturing(reader, seasons.index)]
    )


def _cohorts(reader: Reader[EscapementSettings], wanted: pd.Index) -> pd.DataFrame:
    """By survey year: numbers at ages 2 and 3, the share maturing at 2, and the rest's survival."""
    table, name = read_cohorts(reader, COHORTS), reader.source("cohorts").name
    reader.screen("cohorts")
    needed = range(wanted[0] - 3, wanted[-1] - 1)
    if missing := set(needed) - set(table["cohort"]):
        raise InputError(
            f"{name} has no cohort {years.spans(missing)}; survey years {years.spans(wanted)} need "
            f"cohorts {years.spans(needed)}"
        )
    rows = table[table["cohort"].isin(needed[1:])]
    rows = rows.reindex(columns=[column.name for column in COHORTS.columns])
    reader.refuse("cohorts", rows[["mature_age2"]].isna(), "the life cycle needs a value")
    reader.refuse("cohorts", rows[["immature_age2"]] == 0, "0 gives no survival")
    rows = rows.set_index(rows["cohort"] + 2).reindex(wanted)
    age2 = rows["immature_age2"] + rows["mature_age2"]
    return pd.DataFrame(
        {
            "age2": age2,
            "age3": table.set_index(table["cohort"] + 3)["age3_next_year"].reindex(wanted),
            "maturing_age2": rows["mature_age2"] / age2,
            "survival": rows["age3_next_year"] / rows["immature_age2"],
        }
    )


def _maturing(reader: Reader[EscapementSettings], wanted: pd.Index) -> pd.DataFrame:
    """The weight of maturing fish, and the share maturing from age 3. Means fill in for gaps."""
    table, name = extended(reader, "survey", reading.SURVEY), reader.source("survey").name
    reader.screen("survey")
    # A table without years joins none of the history's, and so serves for all as their mean.
    by_year = table.groupby(table["year"] if "year" in table else np.zeros(len(table), int))
    found = pd.DataFrame({year: _at_age(rows) for year, rows in by_year}).T
    for column in found.columns[found.isna().all()]:
        raise InputError(f"{name} has no maturing fish with weights to give {column}")
    if absent := set(wanted) - set(found.index):
        reader.assume(
            f"Weights, and maturity from age 3, are the survey's means in {years.spans(absent)}."
        )
    return found.reindex(wanted).fillna(found.mean())


def _at_age(survey: pd.DataFrame) -> pd.Series:
    ages = pd.Index(surveys.age_columns(survey)[:-1])
    weighed = survey["weight_g"] > 0

    def total(weight: pd.Series | float, length: float) -> pd.Series:
        at_age = surveys.maturing_at_age(survey.assign(weight_g=weight), length)[0, :-1]
        groups = [f"age{min(int(age[3:]), 4)}" for age in ages]
        return pd.Series(at_age).groupby(groups).sum().reindex(AGES)

    cut = surveys.CUT_OFF_CM
    share = total(1.0, cut) / total(1.0, 0.0)
    weight = total(survey["weight_g"], cut) / total(weighed.astype(float), cut)
    return pd.concat([share[1:].add_prefix("maturing_"), weight.rename("weight_{}_g".format)])
