"""From the historical years to the life cycle that resamples them."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.barents.seasons import CATCHES
from capjax.studies.mse.escapement.past_years import AGES
from capjax.studies.mse.escapement.settings import ASSUMED_BREAKPOINT_KT, EscapementSettings
from capjax_kernels import life_cycle, season
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import KT_PER_MT, Forecast
from capjax_kernels.life_cycle import Catches, Conditions, History, LifeCycle, Stock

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
