"""From the tables of the history to the life cycle that resamples it."""

from typing import NamedTuple

import jax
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
from capjax.stocks.barents.seasons import CATCHES, all_seasons
from capjax.studies.mse.escapement.settings import ASSUMED_BREAKPOINT_KT, EscapementSettings
from capjax_kernels import life_cycle, season
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import KT_PER_MT, Forecast
from capjax_kernels.life_cycle import Catches, Conditions, History, LifeCycle, Stock

AGES = ("age2", "age3", "age4")

FEWEST_YEARS = 10

_EXHAUSTED_KT = 1.0
_LARGEST_FACTOR = 5

_spawn = jax.jit(jax.vmap(life_cycle.spawn, (None, 0, 0, None, 0)))
_schedules = jax.jit(jax.vmap(season.schedule))


class Conditioned(NamedTuple):
    """The life cycle, and the history that it rests on.

    Attributes:
        observed: Its SSB is not observed, but follows from the surveyed biomass and the catches.
        table: The conditions of each year, for the report.
    """

    life: LifeCycle
    catches: Catches
    observed: History
    table: pd.DataFrame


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


def condition(
    reader: Reader[EscapementSettings], history: pd.DataFrame, forecast: Forecast, feeding: Feeding
) -> Conditioned:
    """Reconstructs each spring's SSB, and from it the recruitment that each year stands for."""
    settings = reader.settings
    bend = settings.breakpoint_kt or ASSUMED_BREAKPOINT_KT
    biomass = KT_PER_MT * history["maturing_biomass_mt"].to_numpy()
    by_month = KT_PER_MT * history[CATCHES].to_numpy()
    catches = Catches(by_month[:, :3], np.asarray(_schedules(by_month[:, 3:])))
    recruits = history["age2"].to_numpy()
    maturing = history[[f"maturing_{age}" for age in AGES]].to_numpy()
    numbers = np.column_stack([recruits, history["age3"], np.zeros(len(history))])
    for row, survival in enumerate(history["survival"].iloc[:-1]):
        numbers[row + 1, 2] = survival * numbers[row, 1:] @ (1 - maturing[row, 1:])
    weight = history[[f"weight_{age}_g" for age in AGES]].to_numpy()
    factor = _calibration(reader, history.index, biomass, (numbers * maturing * weight).sum(axis=1))
    conditions = Conditions(
        plateau=recruits,
        maturing=maturing,
        weight=weight * factor[:, None],
        survival=history["survival"].to_numpy(),
        annual_z=12 * history["monthly_m"].fillna(history["monthly_m"].mean()).to_numpy(),
        ability=history["predation_ability"].to_numpy(),
    )
    life = LifeCycle(
        conditions,
        Stock(numbers, np.zeros((len(history), 2))),
        pool=np.flatnonzero(history["drawn"]).astype(np.int32),
        jump=1 / settings.run_years,
        breakpoint=bend,
        feeding=feeding,
        forecast=forecast,
    )
    ssb, caught, _ = jax.device_get(_spawn(life, biomass, conditions, 0.0, catches))

    # Fish of age 2 were spawned in the spring after the survey three years before.
    known = history["monthly_m"].notna() & (ssb >= _EXHAUSTED_KT)
    springs = pd.Series(ssb, history.index).where(known)
    parents = pd.concat([springs.shift(lag) for lag in (3, 2, 1)], axis=1)
    if settings.operating_model == "resampled":
        reader.assume(
            f"The year classes of {years.spans(history.index[parents.iloc[:, 0].isna()] - 2)} have "
            "no usable SSB, and are taken to have had ample spawners."
        )
    ample = parents.fillna(bend).to_numpy()
    plateau = recruits / np.minimum(ample[:, 0] / bend, 1)
    life = life._replace(
        conditions=conditions._replace(plateau=plateau), stocks=Stock(numbers, ample[:, 1:])
    )
    table = history[["drawn", *history.filter(regex="_age[234]"), "survival", "predation_ability"]]
    table = table.assign(
        calibrated_weight_factor=factor,
        annual_z=conditions.annual_z,
        parent_ssb_kt=parents.iloc[:, 0],
        recruits_billion=recruits,
        plateau_billion=plateau,
    )
    return Conditioned(life, catches, History(recruits, biomass, caught, ssb), table.reset_index())


def _calibration(
    reader: Reader[EscapementSettings], when: pd.Index, surveyed: np.ndarray, implied: np.ndarray
) -> np.ndarray:
    """The factors on each year's weights that give its surveyed maturing biomass.

    They stand in for weights that are not known, and for the few fish that mature at age 1.
    """
    agree = (surveyed < _LARGEST_FACTOR * implied) & (implied < _LARGEST_FACTOR * surveyed)
    for row in np.flatnonzero(~agree).tolist():
        raise InputError(
            f"survey year {when[row]}: {reader.source('consumption').name} has "
            f"{surveyed[row]:,.0f} kt maturing, but the numbers in "
            f"{reader.source('cohorts').name} would weigh {implied[row]:,.0f} kt. Check their "
            "units and years"
        )
    factor: np.ndarray = surveyed / implied
    reader.assume(
        "Weights are calibrated to each year's surveyed maturing biomass, by factors from "
        f"{factor.min():.2f} to {factor.max():.2f}. So the replay of the history checks the "
        "bookkeeping, and only the simulated histories check the model."
    )
    return factor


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
