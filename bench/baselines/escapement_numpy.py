"""The closed loop of the escapement rule in vectorised NumPy, by capjax's algorithm.

Every year's advice is a bisection on whole kilotonnes whose first trial settles a closed year, and
all escapements share its draws. An inner replicate leaves the bisection as soon as it is settled.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bench.baselines.blocks import Blocks
from bench.baselines.forecast_numpy import ability, predation, winter


class Paths(NamedTuple):
    """By replicate, escapement and year, in kt."""

    tac: np.ndarray
    catch: np.ndarray
    ssb: np.ndarray


def closed_loop(model: Any, escapements: np.ndarray, years: int, blocks: Blocks) -> Paths:
    """For type III feeding, and cod that do not thin through the winter."""
    random, life, replicates = np.random.default_rng(blocks.seed), model.life, blocks.replicates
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
        cod = past.ability[row] * ability(forecast.predators, replicates, random)[:, None]
        advise = partial(_advice, model.adviser, seen, cod, escapements)
        paths.tac[..., year] = np.vstack(blocks._replace(seed=random.integers(2**63)).map(advise))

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


def _advice(
    adviser: Any,
    surveys: np.ndarray,
    cod: np.ndarray,
    escapements: np.ndarray,
    rows: slice,
    random: Generator,
) -> np.ndarray:
    forecast, seen = adviser.forecast, surveys[rows]
    shape = len(seen), adviser.replicates
    error = random.normal(0, forecast.survey.cv.item(), shape)
    survival = random.choice(np.exp(-forecast.annual_z / 4), shape)
    draws = np.empty((3, *shape))
    draws[1], draws[2] = (x.reshape(shape) for x in predation(forecast, error.size, random))
    draws[1] *= cod[rows]

    tac = np.empty(seen.shape[:2])
    for rule, escapement in enumerate(escapements):
        mean, spread = seen[:, rule].sum(axis=1), np.linalg.norm(seen[:, rule], axis=1)
        np.multiply(mean[:, None] + spread[:, None] * error, survival, out=draws[0])
        tac[:, rule] = _bisect(draws, forecast.fishery.shares, escapement, adviser.allowed)
    return tac


def _bisect(draws: np.ndarray, shares: np.ndarray, escapement: float, allowed: int) -> np.ndarray:
    """`Blocks.largest_safe_catch` for many advices at once, whose draws lie end to end."""
    _, advices, inner = draws.shape
    low, high = np.zeros(advices), np.maximum(np.ceil(draws[0].max(axis=1) - escapement), 1) + 1
    draws, owner = draws.reshape(3, -1), np.repeat(np.arange(advices), inner)
    trial, spare, catch = low + 1, np.full(advices, allowed), 1.0
    while (trying := low < trial).any():
        short = winter(draws, shares, catch) < escapement
        fallen = np.bincount(owner.compress(short), minlength=advices)
        risky = fallen > spare
        high, low = np.where(trying & risky, trial, high), np.where(risky, low, trial)
        spare -= np.where(risky, 0, fallen)
        trial = np.floor((low + high) / 2)
        kept = np.flatnonzero((short == risky.take(owner)) & (low < trial).take(owner))
        draws, owner = draws.take(kept, axis=1), owner.take(kept)
        catch = trial.take(owner)
    return low
