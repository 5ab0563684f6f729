"""The closed loop of the escapement rule in vectorised NumPy, by capjax's algorithm.

Every year's advice is a bisection on whole kilotonnes whose first trial settles a closed year, and
all escapements share its draws. The inner arrays are worked in place, in chunks that fit the cache,
and a replicate leaves the bisection as soon as it is settled.
"""

from typing import Any, NamedTuple

import numpy as np

_CHUNK = 16


class Paths(NamedTuple):
    """By replicate, escapement and year, in kt."""

    tac: np.ndarray
    catch: np.ndarray
    ssb: np.ndarray


def closed_loop(
    model: Any, escapements: np.ndarray, replicates: int, years: int, seed: int
) -> Paths:
    """For type III feeding, and cod that do not thin through the winter."""
    random, life = np.random.default_rng(seed), model.life
    forecast, past = model.adviser.forecast, life.conditions
    shares, rules = forecast.fishery.shares.ravel(), len(escapements)
    variance = np.log1p(model.survey_cv**2)
    paths = Paths(*np.empty((3, replicates, rules, years)))

    place = random.integers(len(life.pool), size=replicates)
    numbers, parents = (np.repeat(part[life.pool[place], None], rules, 1) for part in life.stocks)
    for year in range(years):
        row = life.pool[place][:, None]
        at_age = numbers * past.maturing[row] * past.weight[row]
        errors = random.lognormal(-variance / 2, np.sqrt(variance), (replicates, 1, 3))
        seen = at_age * model.bias * errors
        cod = past.ability[row] * _ability(forecast.predators, (replicates, 1), random)
        for first in range(0, replicates, _CHUNK):
            some = slice(first, first + _CHUNK)
            paths.tac[some, :, year] = _advice(
                model.adviser, seen[some], cod[some], escapements, random
            )

        ssb = at_age.sum(axis=2) * np.exp(-past.annual_z[row] / 4)
        appetite, caught = past.ability[row] * life.feeding.cmax * 1e3 / 6, 0
        for share in shares:
            taken = np.minimum(share * paths.tac[..., year], ssb)
            ssb, caught = ssb - taken, caught + taken
            ssb = np.maximum(ssb - appetite * ssb**2 / (life.feeding.chalf * 1e6 + ssb**2), 0)
        paths.catch[..., year], paths.ssb[..., year] = caught, ssb

        anywhere = random.integers(len(life.pool), size=replicates)
        jumps = random.random(replicates) < life.jump
        place = np.where(jumps, anywhere, (place + 1) % len(life.pool))
        left = numbers * (1 - past.maturing[row]) * past.survival[row][..., None]
        plateau = past.plateau[life.pool[place], None]
        recruits = plateau * np.minimum(parents[..., 0] / life.breakpoint, 1)
        numbers = np.stack([recruits, left[..., 0], left[..., 1] + left[..., 2]], axis=2)
        parents = np.stack([parents[..., 1], ssb], axis=2)
    return paths


def _ability(cod: Any, shape: tuple[int, int], random: np.random.Generator) -> np.ndarray:
    variance = np.log1p(cod.cv**2)
    errors = random.standard_normal((*shape, len(variance)))
    errors *= np.sqrt(variance)
    np.exp(errors, out=errors)
    year = random.integers(len(cod.certain), size=shape)
    weights = cod.uncertain[:, 0] * np.exp(-variance / 2)
    return cod.certain[year, 0] + np.einsum("ijk,ijk->ij", errors, weights.take(year, axis=0))


def _advice(
    adviser: Any,
    seen: np.ndarray,
    cod: np.ndarray,
    escapements: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    forecast, shape = adviser.forecast, (len(seen), adviser.replicates)
    shares, feeding = forecast.fishery.shares.ravel(), forecast.feeding
    error = forecast.survey.cv * random.standard_normal(shape)
    survival = random.choice(np.exp(-forecast.annual_z / 4), shape)
    pair = random.integers(len(feeding.cmax), size=shape)
    appetite = cod * _ability(forecast.predators, shape, random) * (feeding.cmax * 1e3 / 6)[pair]
    chalf = (feeding.chalf * 1e6)[pair]

    tac = np.zeros(seen.shape[:2])
    for rule, escapement in enumerate(escapements):
        mean, spread = seen[:, rule].sum(axis=1), np.linalg.norm(seen[:, rule], axis=1)
        january = np.maximum(mean[:, None] + spread[:, None] * error, 0) * survival
        low, high = tac[:, rule], np.ceil(january.max(axis=1)) + 1
        trial = low + 1
        while (rows := np.flatnonzero((low < trial) & (trial < high))).size:
            ssb = _winter(january[rows], appetite[rows], chalf[rows], trial[rows, None], shares)
            risky = np.count_nonzero(ssb < escapement, axis=1) > adviser.allowed
            high[rows[risky]], low[rows[~risky]] = trial[rows[risky]], trial[rows[~risky]]
            trial = np.floor((low + high) / 2)
    return tac


def _winter(
    biomass: np.ndarray, appetite: np.ndarray, chalf: np.ndarray, tac: np.ndarray, shares: Any
) -> np.ndarray:
    eaten, saturation = np.empty_like(biomass), np.empty_like(biomass)
    for share in shares:
        if share:
            biomass -= share * tac
            np.maximum(biomass, 0, out=biomass)
        np.square(biomass, out=eaten)
        np.add(eaten, chalf, out=saturation)
        eaten *= appetite
        eaten /= saturation
        biomass -= eaten
        np.maximum(biomass, 0, out=biomass)
    return biomass
