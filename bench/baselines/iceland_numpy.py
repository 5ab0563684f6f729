"""The Icelandic projection and quota in vectorised NumPy, which pools predators as capjax does."""

from typing import Any, NamedTuple

import numpy as np


class Draws(NamedTuple):
    """Each replicate's stock, and by area the most eaten in a step and chalf."""

    biomass: np.ndarray
    appetite: list[np.ndarray]
    chalf: list[np.ndarray]


def draw(projection: Any, replicates: int, seed: int) -> Draws:
    """For surveys given as a mean and CV, uniform feeding parameters, and one chalf an area."""
    random = np.random.default_rng(seed)
    assessment, predation = projection.assessment, projection.predation
    variance = np.log1p(assessment.cv**2)
    errors = random.standard_normal((len(variance), replicates))
    errors *= np.sqrt(variance)[:, None]
    np.exp(errors, out=errors)
    biomass = (assessment.biomass[0] * np.exp(-variance / 2)) @ errors + assessment.shift

    year = random.integers(len(predation.biomass), size=replicates)
    rate, half = random.random((2, 3, replicates))
    appetite = list(np.zeros((3, replicates)))
    for area, kind in np.ndindex(3, 3):
        most = _within(*predation.cmax[:, kind, area] / 2, rate[kind])
        most *= predation.biomass[:, kind, area].take(year)
        appetite[area] += most
    chalf = [_within(*predation.chalf[:, 0, area], half[area]) for area in range(3)]
    return Draws(np.maximum(biomass, 0, out=biomass), appetite, chalf)


def spawners(draws: Draws, route: Any, catch: float) -> np.ndarray:
    """The SSB after a catch. The steps work in place, and skip the areas that hold no fish."""
    stock = np.zeros((3, len(draws.biomass)))
    stock[0] = draws.biomass
    present, mortality, term = np.empty_like(stock)
    occupied = [True, False, False]
    for shares, onward in zip(route.catch, route.onward, strict=True):
        for area in np.flatnonzero(occupied):
            if shares[area]:
                stock[area] -= catch * shares[area]
            np.maximum(stock[area], 0, out=present)
            np.add(draws.chalf[area], present, out=mortality)
            np.divide(draws.appetite[area], mortality, out=mortality)
            np.minimum(mortality, 1, out=mortality)
            mortality *= present
            stock[area] -= mortality
        for area in (1, 0):
            if occupied[area] and onward[area]:
                np.multiply(stock[area], onward[area], out=term)
                stock[area] -= term
                stock[area + 1] += term
                occupied[area], occupied[area + 1] = onward[area] < 1, True
    return stock.sum(axis=0)


def quota(projection: Any, risk: float, replicates: int, seed: int) -> int:
    """Bisection on whole kilotonnes, with one set of draws."""
    draws = draw(projection, replicates, seed)
    low, high = 0, int(draws.biomass.mean() - projection.blim)
    while high - low > 1:
        middle = (low + high) // 2
        ssb = spawners(draws, projection.route, projection.taken + middle)
        short = np.count_nonzero(ssb < projection.blim)
        low, high = (middle, high) if short <= risk * replicates else (low, middle)
    return low


def _within(low: float, high: float, position: np.ndarray) -> np.ndarray:
    value = position * (high - low)
    value += low
    return value
