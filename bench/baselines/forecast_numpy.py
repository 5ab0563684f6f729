"""The Barents Sea forecast and quota in vectorised NumPy, with capjax's algebraic shortcuts.

For one survey row, type III feeding and no catch already taken.
"""

from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.random import Generator

from bench.baselines.blocks import Blocks


def spawners(forecast: Any, catch: float, blocks: Blocks) -> np.ndarray:
    """Each replicate's SSB."""
    shares = forecast.fishery.shares
    return blocks.collect(
        lambda size, random: np.maximum(winter(draw(forecast, size, random), shares, catch), 0)
    )


def quota(forecast: Any, risk: float, blocks: Blocks) -> int:
    """The largest whole kilotonne within the risk limit, from one set of draws."""
    return blocks.largest_safe_catch(
        partial(draw, forecast),
        lambda draws, catch: winter(draws, forecast.fishery.shares, catch) < forecast.escapement,
        risk,
        high=int(forecast.survey.biomass.sum() - forecast.escapement),
    )


def draw(forecast: Any, size: int, random: Generator) -> np.ndarray:
    """Rows of the biomass on 1 January, the most that the cod eat in a step, and chalf; in kt."""
    survey, draws = forecast.survey, np.empty((3, size))
    january = random.standard_normal(out=draws[0])
    january *= np.linalg.norm(survey.biomass * survey.cv)
    january += survey.biomass.sum()
    january *= random.choice(np.exp(-forecast.annual_z / 4), size)
    draws[1], draws[2] = predation(forecast, size, random)
    return draws


def predation(forecast: Any, size: int, random: Generator) -> tuple[np.ndarray, np.ndarray]:
    """The most that the cod eat in a step, and chalf."""
    feeding, appetite = forecast.feeding, ability(forecast.predators, size, random)
    pair = random.integers(len(feeding.cmax), size=size)
    appetite *= (feeding.cmax * 1e3 / 6).take(pair)
    return appetite, (feeding.chalf * 1e6).take(pair)


def ability(cod: Any, size: int, random: Generator) -> np.ndarray:
    """The cod's predation ability, summed one age at a time."""
    year, error = random.integers(len(cod.certain), size=size), np.empty(size)
    total = cod.certain[:, 0].take(year)
    for weights, variance in zip(cod.uncertain[:, 0].T, np.log1p(cod.cv**2), strict=True):
        random.standard_normal(out=error)
        error *= np.sqrt(variance)
        np.exp(error, out=error)
        error *= (weights * np.exp(-variance / 2)).take(year)
        total += error
    return total


def winter(draws: np.ndarray, shares: np.ndarray, catch: Any) -> np.ndarray:
    """The SSB, by steps that work in place. They need no floor: an overdrawn stock stays so."""
    january, appetite, chalf = draws
    biomass, (eaten, saturation) = january.copy(), np.empty((2, len(january)))
    for share, steps in groupby(shares.ravel()):
        taken = share * catch
        for _ in steps:
            if share:
                biomass -= taken
            np.square(biomass, out=eaten)
            np.add(eaten, chalf, out=saturation)
            eaten *= appetite
            eaten /= saturation
            biomass -= eaten
    return biomass
