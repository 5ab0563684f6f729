"""Histories simulated from the life-cycle model in plain NumPy, with no code of the kernels."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from capjax.stocks.barents.life_cycle import log_survival
from capjax.stocks.barents.seasons import CATCHES

TRUTH = {
    "cmax": 0.155,
    "chalf": 0.005,
    "sigma": 0.07,
    "survey_sd": 0.35,
    "median_m": 0.65,
    "m_sd": 0.75,
    "rho": 0.5,
}
"""Round values near the real fit's."""

RECRUITMENT = {"plateau": 80.0, "breakpoint": 100.0, "recruit_sd": 1.0, "recruit_rho": 0.5}


def season(
    biomass: np.ndarray, m: np.ndarray, history: pd.DataFrame, cmax: float, chalf: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What the cod eat, the stock on 1 March and the SSB in each year, in Mt."""
    catches, ability = history[CATCHES].to_numpy().T, history["predation_ability"].to_numpy()
    for catch in catches[:3]:
        biomass = np.maximum(biomass * np.exp(-m / 24) - catch, 0) * np.exp(-m / 24)
    eaten, ends = 0 * biomass, []
    for catch in catches[3:]:
        for _ in range(6):
            biomass = np.maximum(biomass - catch / 6, 0)
            taken = np.minimum(cmax * ability / 6 * biomass**2 / (chalf + biomass**2), biomass)
            biomass, eaten = biomass - taken, eaten + taken
        ends.append(biomass)
    return eaten, ends[1], ends[2]


def simulate(
    real: pd.DataFrame, truth: Mapping[str, float], random: np.random.Generator, student: bool
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """A history, with its true survey errors and mortalities.

    The real surveys serve as the true stock, beside the real cod and catches. So the simulated
    surveys err about a fixed truth, which the model, with its flat prior on the stock, is not told.
    """
    years = len(real)
    u = truth["survey_sd"] * (random.standard_t(4, years) if student else random.normal(size=years))
    m = truth["median_m"] * np.exp(_autoregression(years, truth["m_sd"], truth["rho"], random))
    biomass = real["maturing_biomass_mt"].to_numpy()
    eaten, _, ssb = season(biomass, m, real, truth["cmax"], truth["chalf"])
    history = real.assign(
        maturing_biomass_mt=biomass * np.exp(u),
        consumption_mt=random.normal(eaten, truth["sigma"]),
        catch_immature=0.0,
    )
    if "plateau" in truth:
        curve = truth["plateau"] * np.minimum(np.hypot(1000 * ssb, 5) / truth["breakpoint"], 1)
        deviations = _autoregression(years, truth["recruit_sd"], truth["recruit_rho"], random)
        true = pd.Series(curve * np.exp(deviations), real.index).shift(3)
        half = (true * np.exp(u) / 2).where(real["immature_age2"].notna())
        history = history.assign(immature_age2=half.fillna(real["immature_age2"]), mature_age2=half)
    survival = np.exp(random.normal(np.roll(u, -1) - u - m, 0.15))
    survivors = (history["immature_age2"] * survival).where(log_survival(real).notna())
    return history.assign(age3=survivors.shift(1)), u, m


def _autoregression(size: int, sd: float, rho: float, random: np.random.Generator) -> np.ndarray:
    values = random.normal(0, sd, size)
    for year in range(1, size):
        values[year] = rho * values[year - 1] + np.sqrt(1 - rho**2) * values[year]
    return values
