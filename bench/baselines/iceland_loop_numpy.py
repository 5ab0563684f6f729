"""The Icelandic closed loop in vectorised NumPy, with capjax's polynomials for the advice.

Arrays have a row for each rule and a column for each replicate, and the rules share their draws.
What only some rules need is computed for their rows alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bench.baselines import iceland_numpy
from bench.baselines.blocks import Blocks


class Sums(NamedTuple):
    """By rule and replicate, over the scored seasons. `below` has the seasons in front."""

    below: np.ndarray
    catch: np.ndarray
    change: np.ndarray
    level: np.ndarray
    intermediate: np.ndarray
    size: np.ndarray
    closed: np.ndarray
    open_below: np.ndarray
    capped: np.ndarray
    announced: np.ndarray
    cut: np.ndarray
    stopped: np.ndarray
    initial_cut: np.ndarray


def closed_loop(loop: Any, blocks: Blocks) -> Sums:
    """The sums of every replicate."""
    parts = blocks.each(lambda size, random: _trajectories(loop, size, random))
    return Sums(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def _trajectories(loop: Any, size: int, random: Generator) -> Sums:
    truth, fishery, rules, blim = loop.truth, loop.fishery, loop.rules, loop.projection.blim
    shape, scored = (len(rules.weight), size), loop.years - loop.burn_in
    sums = Sums(
        np.zeros((scored, *shape), bool), *np.zeros((5, *shape)), *np.zeros((7, *shape), "u1")
    )
    spawners, level = [np.full(shape, truth.breakpoint)] * 3, random.standard_normal(size)
    zero = last = np.zeros(shape)
    initial_cap, cap = (np.where(rules.fishing, x, 0)[:, None] for x in (fishery.cap, rules.cap))
    autumn_depth = np.maximum(rules.autumn_cv, rules.floor) * rules.depth.sum(axis=1)
    spreads = (truth.stock_spread, truth.immature_spread, truth.autumn_spread, truth.winter_spread)
    medians = (truth.stock, fishery.slope * truth.immatures, truth.autumn, truth.winter)

    for year in range(-loop.burn_in, scored):
        drawn = random.standard_normal((4, size))
        level = truth.autocorrelation * level + np.sqrt(1 - truth.autocorrelation**2) * drawn[0]
        drawn[0] = level
        drawn *= np.reshape(spreads, (4, 1))
        if truth.residuals.any():
            drawn[2] += random.choice(truth.residuals, size)
        np.exp(drawn, out=drawn)
        drawn *= np.reshape(medians, (4, 1))

        stock = spawners[0] * ((1 - truth.least) / truth.breakpoint)
        stock += truth.least
        np.minimum(stock, 1, out=stock)
        stock *= drawn[0]
        initial = stock * drawn[1]
        initial -= fishery.slope * fishery.trigger
        np.minimum(np.maximum(initial, zero, out=initial), initial_cap, out=initial)
        summer = np.minimum(fishery.in_summer * initial, stock)

        autumn = stock - summer
        autumn *= drawn[2]
        intermediate = _whole(
            _safe_catch(loop.surface, autumn, autumn_depth[:, None] * autumn), zero
        )
        intermediate += summer
        intermediate *= rules.share[:, None]
        np.minimum(intermediate, cap, out=intermediate)
        intermediate -= summer
        np.add(_whole(intermediate, zero), summer, out=intermediate)
        early, taken = fishery.by_january * intermediate, fishery.by_final * intermediate
        for part in (early, taken):
            np.minimum(np.maximum(part, summer, out=part), stock, out=part)

        winter = stock - taken
        winter *= drawn[3]
        advised = _safe_catch(loop.surface, *_combined(rules, autumn, winter, summer, early, taken))
        safe = advised > 0
        advised += early
        advised *= safe & rules.fishing[:, None]
        tac = _whole(advised - taken, zero)
        tac += taken
        tac[rules.binding] = np.maximum(tac[rules.binding], intermediate[rules.binding])

        stock -= early
        predators = iceland_numpy.draw(loop.projection, size, random)
        left = iceland_numpy.migrate(predators, loop.projection.route, tac - early, stock)
        catch, ssb = np.minimum(left, zero), np.maximum(left, zero)
        catch += tac
        spawners = [*spawners[1:], ssb]
        if year > 0:
            np.add(sums.change, np.abs(catch - last), out=sums.change)
            np.add(sums.level, (catch + last) * 0.5, out=sums.level)
        if year >= 0:
            low, cut = (
                np.less(ssb, blim, out=sums.below[year]),
                np.maximum(intermediate - tac, zero),
            )
            for total, new in (
                *((sums.catch, catch), (sums.intermediate, intermediate), (sums.size, cut)),
                *((sums.closed, tac == 0), (sums.open_below, low & (tac > 0))),
                *((sums.capped, left < 0), (sums.announced, intermediate > 0), (sums.cut, cut > 0)),
                *((sums.stopped, (cut > 0) & (tac <= taken)), (sums.initial_cut, initial > tac)),
            ):
                total += new.view("u1") if new.dtype == bool else new
        last = catch
    return sums


def _combined(rules: Any, autumn: np.ndarray, winter: np.ndarray, *catches: np.ndarray) -> Any:
    """The final assessment's mean, and the distance from it to its quantile."""
    summer, early, taken = catches
    first, second = rules.autumn_cv[:, None] * autumn, rules.winter_cv[:, None] * winter
    weight = np.repeat(rules.weight[:, None], autumn.shape[1], axis=1)
    for row in np.flatnonzero(rules.by_variance):
        inverse = second[row] ** 2 / (first[row] ** 2 + second[row] ** 2 + 1e-15)
        np.minimum(inverse, weight[row], out=weight[row])
    mean = winter + taken
    difference = autumn + summer
    difference -= mean
    mean -= early
    mean += weight * difference

    between = {
        row: np.maximum(difference[row] ** 2 - first[row] ** 2 - second[row] ** 2, 0)
        * (0.5 - weight[row] * (1 - weight[row]))
        for row in np.flatnonzero(rules.widened)
    }
    first *= weight
    second *= np.subtract(1, weight, out=weight)
    variance = first * first
    variance += second * second
    for row in np.flatnonzero(rules.correlation):
        variance[row] += 2 * rules.correlation[row] * first[row] * second[row]
    for row, extra in between.items():
        variance[row] += extra
    spread = np.sqrt(variance, out=variance)
    for row in np.flatnonzero(rules.floor):
        np.maximum(spread[row], rules.floor[row] * mean[row], out=spread[row])
    balance = first - second
    first += second
    first += 1e-15
    balance /= first
    spread *= _horner(rules.depth.T[:, :, None], balance)
    return mean, spread


def _safe_catch(surface: Any, mean: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """The sums over the powers of the width are one matrix product."""
    quantile, powers = mean - distance, np.empty((surface.reserve.shape[1], mean.size))
    powers[0], width = 1, np.add(distance.ravel(), surface.scale, out=powers[1])
    np.subtract(1, np.divide(2 * surface.scale, width, out=width), out=width)
    for power in range(2, len(powers)):
        np.multiply(powers[power - 1], width, out=powers[power])
    smallness = np.maximum(quantile, surface.opening)
    np.divide(2 * surface.opening, smallness, out=smallness)
    smallness -= 1
    quantile -= _horner((surface.reserve @ powers).reshape(-1, *mean.shape), smallness)
    return quantile


def _horner(coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
    value = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        value += coefficient
        value *= x
    value += coefficients[0]
    return value


def _whole(catch: np.ndarray, zero: np.ndarray) -> np.ndarray:
    catch += 1e-4
    return np.maximum(np.floor(catch, out=catch), zero, out=catch)
