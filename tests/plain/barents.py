"""The Barents Sea season as WKCAPELIN BS7 words it, in plain NumPy. Arguments broadcast."""

from types import SimpleNamespace

import numpy as np


def season(biomass, m, catches, ability, cmax, chalf, response=3, floor=True, mid_month=False):
    """`catches` and `ability` are sequences by month, from October and from January."""
    caught = eaten = 0.0
    lowest, months = np.inf, []

    def take(wanted):
        return np.minimum(wanted, biomass) if floor else wanted

    for catch in catches[:3]:
        biomass = biomass * np.exp(-m / 2)
        biomass = (biomass - take(catch)) * np.exp(-m / 2)
        months.append(biomass)
    for catch, cod in zip(catches[3:], ability, strict=True):
        for step in range(6):
            taken = take(catch * (step == 3) if mid_month else catch / 6)
            biomass, caught = biomass - taken, caught + taken
            power = np.maximum(biomass, 0) ** (response - 1)
            meal = take(cod * cmax * power / (chalf + power) / 6)
            biomass, eaten = biomass - meal, eaten + meal
            lowest = np.minimum(lowest, biomass)
        months.append(biomass)
    return SimpleNamespace(ssb=biomass, months=months, caught=caught, eaten=eaten, lowest=lowest)


def observed_seasons(table, cmax, chalf, response=3, floor=False):
    """Every year of the consumption table, on the last axis."""
    return season(
        table["maturing_biomass_mt"].to_numpy(),
        table["monthly_m"].to_numpy(),
        table.filter(like="catch_").to_numpy().T,
        [table["predation_ability"].to_numpy()] * 3,
        cmax,
        chalf,
        response,
        floor,
    )
