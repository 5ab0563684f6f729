"""The slope rule's closed loop in NumPy, vectorised over settings and replicates.

Ages come first, so that every operation runs over long rows. All sums over ages are one matrix
product, draws are shared between settings, and statistics are accumulated in place of paths.
"""

from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bench.baselines.blocks import Blocks
from capjax_kernels.closed_loop import Loop


class Summary(NamedTuple):
    """By setting."""

    risk_1: np.ndarray
    risk_2: np.ndarray
    risk_3: np.ndarray
    mean_catch: np.ndarray
    variability: np.ndarray
    closed: np.ndarray
    capped: np.ndarray
    final_biomass: np.ndarray


def simulate(loop: Loop, blocks: Blocks) -> Summary:
    """For one set of parameters, a plus group, recruits of age 1 and no missed surveys."""
    sums = np.sum(blocks.each(partial(_sums, loop)), axis=0)
    ever, total, change, level, closed, capped, final, *below = sums / blocks.replicates
    return Summary(
        np.mean(below, axis=0),
        ever,
        np.max(below, axis=0),
        total / len(below),
        2 * change / level,
        closed / len(below),
        capped / len(below),
        final,
    )


def _sums(loop: Loop, replicates: int, random: Generator) -> list[np.ndarray]:
    model = loop.model
    schedule, surveys = model.schedule, model.surveys
    first, selectivity, m, steepness, r0, ssb0 = (part[0] for part in model.parameters)
    gain, first_tac, max_change = (part[:, None] for part in loop.settings)
    shape, count, interim = (loop.size, replicates), len(surveys.rho), len(model.interim_catch)

    spawning = schedule.maturity * schedule.stock_weight * np.exp(-schedule.m_before_spawning * m)
    seen = surveys.weight * np.exp(-np.outer(surveys.timing, m))
    unfished = np.vstack([spawning, seen])
    fished = np.vstack([spawning * schedule.f_before_spawning, seen * surveys.timing[:, None]])
    exploited = schedule.catch_weight * np.exp(-m / 2) * selectivity
    weights = np.vstack([exploited, unfished, fished * selectivity])
    survival = np.exp(-m)
    offsets = np.arange(model.window) - (model.window - 1) / 2
    offsets /= offsets @ offsets

    noise = np.exp(model.start_sigma[:, None] * random.standard_normal((len(m), replicates)))
    numbers = np.repeat((first[:, None] * noise)[:, None], loop.size, axis=1)
    errors = surveys.last_error[:, None]
    # The mean of the slopes is the slope of the mean log index.
    logs = deque(np.log(surveys.history).mean(axis=0), maxlen=surveys.history.shape[1])
    below, ever = [], np.zeros(shape, bool)
    total, change, level, closed, capped = np.zeros((5, *shape))
    tac = last_catch = np.zeros(shape)

    for year in range(loop.years):
        if year < interim:
            tac = np.full(shape, model.interim_catch[year])
        else:
            slope = sum(x * log for x, log in zip(offsets, logs, strict=False) if x)
            factor = 1 + np.clip(gain * slope, -max_change, max_change)
            tac = (first_tac if year == interim else tac) * factor
        sums = (weights @ numbers.reshape(len(m), -1)).reshape(-1, *shape)
        catch = np.minimum(tac, model.max_harvest * sums[0])
        harvest = catch / sums[0]
        biomass = sums[1 : count + 2] - harvest * sums[count + 2 :]
        ssb = biomass[0]
        fresh = surveys.sigma[:, None] * random.standard_normal((count, replicates))
        errors = surveys.rho[:, None] * errors + fresh
        logs.append(np.log(biomass[1:].prod(axis=0)) / count + errors.mean(axis=0))

        plus = numbers[-1] * (survival[-1] - survival[-1] * selectivity[-1] * harvest)
        for age in reversed(range(len(m) - 1)):
            surviving = survival[age] - survival[age] * selectivity[age] * harvest
            np.multiply(numbers[age], surviving, out=numbers[age + 1])
        numbers[-1] += plus
        luck = 4 * steepness * r0 * np.exp(model.recruit_sigma * random.standard_normal(replicates))
        numbers[0] = luck * ssb / ((1 - steepness) * ssb0 + (5 * steepness - 1) * ssb)

        if year >= loop.burn_in:
            low = ssb < loop.limit
            below.append(np.count_nonzero(low, axis=1))
            ever |= low
            total += catch
            closed += tac == 0
            capped += catch < tac
        if year > loop.burn_in:
            change += np.abs(catch - last_catch)
            level += catch + last_catch
        last_catch = catch

    return [x.sum(axis=1) for x in (ever, total, change, level, closed, capped, ssb)] + below
