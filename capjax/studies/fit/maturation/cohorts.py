"""The cohort method: pairs of surveys a year apart, and the model that is fitted to them.

- The catches of October to December are those of the first survey's year and age, and the other
  nine those of the next year and age.
- ``--years`` names surveys, so a missing or excluded year takes out both pairs that touch it.
  Refits draw or drop a year with all its ages.
- A pair in which either survey has no fish of the cohort is left out, as a gamma allows no zero.
- A constant mortality is at least 0, and its fit has profile intervals with small-sample limits.
- The likelihood has an optimum for each class that a steep curve can cut, and a ridge on which a
  shallow curve trades against mortality. So each fit also starts from the best of a grid of curves.

With ``--mortality by-year``, each year has a `monthly_m_YEAR`, and `monthly_m` is their mean. One
pair of ages is refused unless p1, p2 and nu are fixed, to get the mortalities that a curve implies.
Small-sample limits count the mortalities in the degrees of freedom, and nu has its chi-squared
interval, because its profile is centred too high. A year's mortality has the Hessian's interval,
since resampling years does not vary that year's data, and is empty in a refit without that year.
Negative mortalities can make up for a curve under which nearly all fish mature.

The fit takes at most 200 length classes and 1,000 years, or 100 years with their own mortalities.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax import reading
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.reading.context import listed
from capjax.stocks.barents.cohort_table import POOR_SURVEY
from capjax.studies.common.fits.model import Model
from capjax.studies.fit.maturation import tables
from capjax.studies.fit.maturation.model import MEASURES, Prepared, restricted
from capjax.studies.fit.maturation.settings import MaturationSettings
from capjax_fitting import maturation_cohorts as likelihood
from capjax_fitting.intervals import Scatter
from capjax_fitting.maturation_cohorts import Cohorts
from capjax_fitting.problem import Floats, Values

NU = Scatter("nu", -1)

_USUAL_AGES = (2, 3, 4)
_MOST_MORTALITIES = 100
_MONTHS_OF_SURVEY_YEAR = 3


def prepare(reader: Reader[MaturationSettings]) -> Prepared:
    """The model of the survey's cohorts."""
    settings = reader.settings
    ages = np.unique(settings.ages or _USUAL_AGES)[:-1]
    years, shared = read_cohorts(reader, ages)
    yearly = replace(shared, yearly=likelihood.yearly_names(years.tolist()))
    by_year = settings.mortality == "by-year"
    cohorts, other = (yearly, shared) if by_year else (shared, yearly)
    if obstacle := _obstacle(cohorts, settings):
        raise InputError(obstacle)

    problem = likelihood.problem(cohorts)
    rivals = restricted(problem, settings.fix)
    if not _obstacle(other, settings):
        rivals[_name(other)] = likelihood.problem(other)
    if by_year and "nu" not in settings.fix:
        reader.warn(
            f"{len(years)} mortalities are fitted to {cohorts.used.sum()} observations, so nu "
            "comes out too high, and the standard errors too small. Only small-sample and "
            "bootstrap intervals allow for that. Hold nu if the surveys' 1 / CV^2 is known."
        )

    def mean_mortality(values: Values) -> jax.Array:
        return jnp.nanmean(jnp.stack([values[name] for name in cohorts.yearly]))

    model = Model(
        name=_name(cohorts),
        problem=problem,
        unit="survey_year",
        labels=years.tolist(),
        measures=MEASURES | dict.fromkeys(("monthly_m", *cohorts.yearly), "per month"),
        residuals=lambda values: _residuals(reader.remarks, values, cohorts, years, ages),
        derived={"monthly_m": mean_mortality} if by_year else {},
        rivals=rivals,
        intervals="small-sample",
        skewed=not by_year,
        scatter=NU,
    )
    return Prepared(model)


def read_cohorts(
    reader: Reader[MaturationSettings], ages: NDArray[np.int64]
) -> tuple[NDArray[np.int64], Cohorts]:
    """The years that start a pair of surveys, and the cohorts that have `ages` in them."""
    survey, name = _chosen_surveys(reader), reader.source("survey").name
    surveyed = survey["year"].unique()
    years = surveyed[np.isin(surveyed + 1, surveyed)]
    classes = tables.classes_of(name, survey)

    def at(age: int, years: NDArray[np.int64]) -> Floats:
        numbers = survey[f"age{age}"]
        return tables.by_length(numbers, survey["year"], survey["midpoint_cm"], years, classes)

    numbers = np.stack([at(age, years).T for age in ages], axis=1)
    observed = np.stack([at(age + 1, years + 1).sum(axis=1) for age in ages])
    used = (numbers.sum(axis=0) > 0) & (observed > 0)
    if not used.any():
        raise InputError(
            f"{name}: the cohort fit needs fish of age {ages[0]} in one year and age "
            f"{ages[0] + 1} in the next, and the surveys of {calendar.spans(surveyed)} have none"
        )
    if not used.all():
        reader.warn(
            f"Left out {_pairs(~used, years, ages)}: a survey has no fish of the cohort, and a "
            "gamma likelihood allows no zero. This drops the lowest survivals."
        )
    kept = used.any(axis=0)
    years, numbers, used = years[kept], numbers[..., kept], used[:, kept]
    reader.assume(f"Cohorts are followed for a year from the surveys of {calendar.spans(years)}.")

    catches = _catches(reader, years, ages)
    if (overdrawn := used & (catches.sum(axis=0) >= numbers.sum(axis=0))).any():
        raise InputError(
            f"{reader.source('catches').name}: the catch alone exceeds the survey's fish of "
            f"{_pairs(overdrawn, years, ages)}. Check that it is in billions, or give "
            "--exclude-years"
        )
    return years, Cohorts(classes, numbers, catches, np.where(used, observed[:, kept], 1.0), used)


def _chosen_surveys(reader: Reader[MaturationSettings]) -> pd.DataFrame:
    settings, name = reader.settings, reader.source("survey").name
    survey = calendar.select(
        tables.read_survey(reader), "year", name, settings.years, settings.exclude_years
    )
    if (poor := survey["year"] == POOR_SURVEY).any():
        doubt = f"WKCAPELIN holds the Barents Sea survey of {POOR_SURVEY} to be far too low"
        if settings.years is None:
            reader.assume(f"{doubt}, so that year is left out. To keep it, give --years.")
            survey = survey[~poor]
        else:
            reader.warn(f"{doubt}. To leave it out, give --exclude-years {POOR_SURVEY}.")
    if unaged := survey["age_unknown"].sum():
        reader.warn(f"{name}: {unaged:.3g} billion fish of unknown age belong to no cohort.")
    return survey


def _catches(
    reader: Reader[MaturationSettings], years: NDArray[np.int64], ages: NDArray[np.int64]
) -> Floats:
    """By month, age and year. From January a cohort's catch is under the next year and age."""
    if reader.settings.catches is None:
        reader.assume("No --catches given, so monthly_m includes what was fished.")
        return np.zeros((12, len(ages), len(years)))
    table = reader.read("catches", reading.MONTHLY_CATCHES).set_index(["year", "age"])
    rows = [
        table.reindex([(year + later, age + later) for age in ages for year in years])
        for later in (0, 1)
    ]
    name, absent = reader.source("catches").name, pd.concat(rows).isna().any(axis=1)
    if absent.all():
        raise InputError(f"{name} has no row for the years and ages that are fitted")
    if absent.any():
        cells = (f"age {age} in {year}" for year, age in sorted(set(absent.index[absent])))
        reader.warn(f"{name} has no row for {listed(cells)}, so no catch is taken there.")
    first, second = (part[list(reading.MONTHS)].fillna(0).to_numpy(float).T for part in rows)
    months = np.vstack([first[:_MONTHS_OF_SURVEY_YEAR], second[_MONTHS_OF_SURVEY_YEAR:]])
    return months.reshape(12, len(ages), len(years))


def _obstacle(cohorts: Cohorts, settings: MaturationSettings) -> str | None:
    """Why the cohorts cannot determine their model, if counting shows it."""
    if len(cohorts.yearly) > _MOST_MORTALITIES:
        return f"--mortality by-year takes at most {_MOST_MORTALITIES} years"
    free = set(likelihood.problem(cohorts).names) - set(settings.fix)
    observations = int(cohorts.used.sum())
    if observations >= len(free):
        return None
    count = f"{len(free)} parameters for {observations} observation{'s' * (observations > 1)}"
    if not cohorts.yearly:
        return f"the cohort fit has {count}. Add years or ages, or hold parameters with --fix"
    return (
        f"--mortality by-year is saturated, with {count}: each year's mortality can match one "
        "pair of ages exactly, whatever the maturation curve. Add an age (--ages 2-4), or --fix "
        "p1, p2 and nu to get the mortalities that a given curve implies"
    )


@jax.jit
def _predictions(values: Values, cohorts: Cohorts) -> tuple[jax.Array, jax.Array]:
    return likelihood.immature(values, cohorts), likelihood.expected(values, cohorts)


def _residuals(
    remarks: Remarks,
    values: dict[str, float],
    cohorts: Cohorts,
    years: NDArray[np.int64],
    ages: NDArray[np.int64],
) -> pd.DataFrame:
    """Deviance residuals, which are near normal where the gamma's own are skewed."""
    immature, mean = jax.device_get(_predictions(values, cohorts))
    if (bent := cohorts.used & (mean < likelihood.FLOOR * cohorts.observed)).any():
        remarks.warn(
            f"The fit leaves next to none of the cohort of {_pairs(bent, years, ages)}. Its "
            "prediction is held just above 0, so the NLL is not the model's own."
        )
    excess = cohorts.observed / mean - 1
    deviance = 2 * values["nu"] * np.maximum(excess - np.log1p(excess), 0)
    columns = {
        "survey_year": years[None, :],
        "age": ages[:, None],
        "immature_billion": immature,
        "catch_billion": cohorts.catches.sum(axis=0),
        "observed": cohorts.observed,
        "predicted": mean,
        "residual": np.sign(excess) * np.sqrt(deviance),
    }
    frame = pd.DataFrame(
        {name: np.broadcast_to(x, mean.shape).T[cohorts.used.T] for name, x in columns.items()}
    )
    frame.attrs["measure"] = "billions"
    return frame


def _pairs(chosen: NDArray[np.bool_], years: NDArray[np.int64], ages: NDArray[np.int64]) -> str:
    return " and ".join(
        f"age {age} in {calendar.spans(years[own])}"
        for age, own in zip(ages, chosen, strict=True)
        if own.any()
    )


def _name(cohorts: Cohorts) -> str:
    return f"maturation from cohorts ({'mortality by year' if cohorts.yearly else 'one mortality'})"
