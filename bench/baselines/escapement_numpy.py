"""The closed loop of the escapement rule in vectorised NumPy, by capjax's algorithm.

The tabulated advice is interpolated between the eight nearest knots. The full advice is a
bisection on whole kilotonnes whose first trial settles a closed year, and all escapements share its
draws. An inner replicate leaves the bisection as soon as it is settled.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bench.baselines.blocks import Blocks
from bench.baselines.capelin_numpy import Resampled
from bench.baselines.forecast_numpy import ability, predation, winter


class Paths(NamedTuple):
    """By replicate, escapement and year, in kt."""

    tac: np.ndarray
    catch: np.ndarray
    ssb: np.ndarray


def tabulated_loop(
    kind: type[Resampled], model: Any, table: Any, years: int, limit: float, blocks: Blocks
) -> np.ndarray:
    """The mean catch, share of closed years and share under the limit, by rule and replicate."""
    rules = len(table.advice)

    def block(size: int, random: Generator) -> np.ndarray:
        stock, sums = kind(model, rules, size, random), np.zeros((3, rules, size))
        for _ in range(years):
            seen, cod = stock.survey()
            cod = cod * ability(model.adviser.forecast.predators, size, random)
            total = seen.sum(axis=0)
            concentration = np.sqrt(np.square(seen).sum(axis=0)) / np.maximum(total, 1e-300)
            tac = np.maximum(_interpolated(table, total, concentration, cod).round(), 0)
            catch, ssb = stock.fish(tac)
            for own, value in zip(sums, (catch, tac == 0, ssb < limit), strict=True):
                own += value
        return sums / years

    return np.concatenate(blocks.each(block), axis=-1)


def full_loop(model: Any, escapements: np.ndarray, years: int, blocks: Blocks) -> Paths:
    """The resampled model, with the advice of each year in blocks."""
    random, replicates = np.random.default_rng(blocks.seed), blocks.replicates
    stock = Resampled(model, len(escapements), replicates, random)
    paths = Paths(*np.empty((3, replicates, len(escapements), years)))
    for year in range(years):
        seen, cod = stock.survey()
        cod = cod * ability(model.adviser.forecast.predators, replicates, random)
        advise = partial(_advice, model.adviser, seen.T, cod[:, None], escapements)
        tac = np.vstack(blocks._replace(seed=random.integers(2**63)).map(advise)).T
        for path, values in zip(paths, (tac, *stock.fish(tac)), strict=True):
            path[..., year] = values.T
    return paths


def _interpolated(table: Any, *positions: np.ndarray) -> np.ndarray:
    corner, parts = np.arange(len(table.advice))[:, None], []
    for (knots, *_), position in zip(table.knots, positions, strict=True):
        piece = knots[1:-1].searchsorted(position)
        parts.append((position - knots.take(piece)) / np.diff(knots).take(piece))
        corner = corner * len(knots) + piece
    flat, strides = table.advice.ravel(), np.cumprod(table.advice.shape[:0:-1])[-2::-1]

    def along(axis: int, offset: int) -> np.ndarray:
        if axis == len(parts):
            return flat[offset:].take(corner)
        low, high = (along(axis + 1, offset + step) for step in (0, (*strides, 1)[axis]))
        high -= low
        high *= parts[axis]
        return np.add(low, high, out=low)

    return along(0, 0)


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
