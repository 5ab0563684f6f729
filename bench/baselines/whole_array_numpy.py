"""The Barents Sea quota as a plain NumPy script finds it: whole arrays, one core, and bisection."""

from typing import Any, NamedTuple

import numpy as np


class Draws(NamedTuple):
    """Each replicate's biomass on 1 January, most that the cod eat in a step, and chalf; in kt."""

    january: np.ndarray
    appetite: np.ndarray
    chalf: np.ndarray


def draw(forecast: Any, replicates: int, seed: int) -> Draws:
    """For one survey row, type III feeding and no catch already taken."""
    random = np.random.default_rng(seed)
    survey, cod, feeding = forecast.survey, forecast.predators, forecast.feeding
    spread = np.linalg.norm(survey.biomass * survey.cv)
    january = np.maximum(random.normal(survey.biomass.sum(), spread, replicates), 0)
    january *= random.choice(np.exp(-forecast.annual_z / 4), replicates)

    variance = np.log1p(cod.cv**2)
    errors = random.standard_normal((replicates, len(variance)))
    errors *= np.sqrt(variance)
    np.exp(errors, out=errors)
    year = random.integers(len(cod.certain), size=replicates)
    weights = cod.uncertain[:, 0] * np.exp(-variance / 2)
    ability = cod.certain[year, 0] + np.einsum("ij,ij->i", errors, weights.take(year, axis=0))

    pair = random.integers(len(feeding.cmax), size=replicates)
    return Draws(january, ability * (feeding.cmax * 1e3 / 6)[pair], (feeding.chalf * 1e6)[pair])


def spawners(draws: Draws, catches: np.ndarray) -> np.ndarray:
    """The SSB after a catch in each of the 18 steps. It works in place, with no temporaries."""
    biomass = draws.january.copy()
    eaten, saturation = np.empty_like(biomass), np.empty_like(biomass)
    for catch in catches:
        if catch:
            biomass -= catch
            np.maximum(biomass, 0, out=biomass)
        np.square(biomass, out=eaten)
        np.add(eaten, draws.chalf, out=saturation)
        eaten *= draws.appetite
        eaten /= saturation
        biomass -= eaten
        np.maximum(biomass, 0, out=biomass)
    return biomass


def quota(forecast: Any, risk: float, replicates: int, seed: int) -> int:
    """Bisection on whole kilotonnes, with one set of draws."""
    draws, shares = draw(forecast, replicates, seed), forecast.fishery.shares.ravel()
    low, high = 0, int(forecast.survey.biomass.sum() - forecast.escapement)
    while high - low > 1:
        middle = (low + high) // 2
        short = np.count_nonzero(spawners(draws, middle * shares) < forecast.escapement)
        low, high = (middle, high) if short <= risk * replicates else (low, middle)
    return low
