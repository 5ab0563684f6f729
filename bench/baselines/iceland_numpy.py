"""The Icelandic projection and quota in vectorised NumPy, which pools predators as capjax does."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from bench.baselines.blocks import Blocks


def spawners(projection: Any, catch: float, blocks: Blocks) -> np.ndarray:
    """Each replicate's SSB."""
    return blocks.collect(
        lambda size, random: migrate(draw(projection, size, random), projection.route, catch)
    )


def quota(projection: Any, risk: float, blocks: Blocks) -> int:
    """The largest whole kilotonne within the risk limit, from one set of draws."""
    assessment, route = projection.assessment, projection.route
    return blocks.largest_safe_catch(
        partial(draw, projection),
        lambda draws, catch: migrate(draws, route, projection.taken + catch) < projection.blim,
        risk,
        high=int(assessment.biomass.sum() + assessment.shift - projection.blim),
    )


def draw(projection: Any, size: int, random: Generator) -> np.ndarray:
    """Rows of the stock, the most eaten in a step in each area, and each area's chalf.

    For surveys given as a mean and CV, uniform feeding parameters, and one chalf an area.
    """
    assessment, predation = projection.assessment, projection.predation
    draws = np.zeros((7, size))
    biomass, appetite, chalf = draws[0], draws[1:4], draws[4:]
    variance = np.log1p(assessment.cv**2)
    errors = random.standard_normal((len(variance), size))
    errors *= np.sqrt(variance)[:, None]
    np.exp(errors, out=errors)
    surveyed = (assessment.biomass[0] * np.exp(-variance / 2)) @ errors
    np.maximum(surveyed + assessment.shift, 0, out=biomass)

    year, most = random.integers(len(predation.biomass), size=size), np.empty(size)
    for kind in range(3):
        rate = random.random(size)
        for area in np.flatnonzero(predation.biomass[:, kind].any(axis=0)):
            _within(*predation.cmax[:, kind, area] / 2, rate, out=most)
            most *= predation.biomass[:, kind, area].take(year)
            appetite[area] += most
    for area, half in enumerate(random.random(out=chalf)):
        _within(*predation.chalf[:, 0, area], half, out=half)
    return draws


def migrate(draws: np.ndarray, route: Any, catch: Any, start: Any = None) -> np.ndarray:
    """The SSB after a catch. The steps work in place, and skip the areas that hold no fish.

    A `start` takes the place of the drawn stock, and may have a row for each rule.
    """
    start = draws[0] if start is None else start
    stock, appetite, chalf = np.zeros((3, *start.shape)), draws[1:4], draws[4:]
    stock[0] = start
    present, mortality, term = np.empty_like(stock)
    none, every = np.zeros_like(present), np.ones_like(present)  # Quicker than 0 and 1.
    occupied = [True, False, False]
    for shares, onward in zip(route.catch, route.onward, strict=True):
        for area in np.flatnonzero(occupied):
            if shares[area]:
                stock[area] -= catch * shares[area]
            np.maximum(stock[area], none, out=present)
            np.add(chalf[area], present, out=mortality)
            np.divide(appetite[area], mortality, out=mortality)
            np.minimum(mortality, every, out=mortality)
            mortality *= present
            stock[area] -= mortality
        for area in (1, 0):
            if occupied[area] and onward[area]:
                np.multiply(stock[area], onward[area], out=term)
                stock[area] -= term
                stock[area + 1] += term
                occupied[area], occupied[area + 1] = onward[area] < 1, True
    return stock.sum(axis=0)


def _within(low: float, high: float, position: np.ndarray, out: np.ndarray) -> None:
    np.multiply(position, high - low, out=out)
    out += low
