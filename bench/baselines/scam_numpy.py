"""Replicates of SCAM in vectorised NumPy: capjax's Newton steps, with derivatives by hand.

Arrays have the replicates last.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from bench.baselines.blocks import Blocks

MAX_F = 10
TOLERANCE = np.finfo(float).eps ** 0.4


def quantiles(model: Any, errors: Any, shares: list[float], blocks: Blocks) -> np.ndarray:
    """Of biomass, mature biomass, recruits and mean F by year, where all cohorts are solved."""
    return blocks.quantiles(partial(_totals, model, errors), shares)


def _totals(model: Any, errors: Any, size: int, random: Generator) -> np.ndarray:
    def lognormal(cv: float, *shape: int) -> np.ndarray:
        variance = np.log1p(cv**2)
        return np.exp(random.normal(-variance / 2, np.sqrt(variance), (*shape, size)))

    years, ages = model.catch.before.shape
    catch = model.catch.before[..., None] * lognormal(errors.catch, years, ages)
    mature, m_before, m_spawning, m_after = (part[:, None] for part in model.biology)
    favoured = mature * np.exp(random.normal(0, errors.maturity, (ages, size)))
    mature = favoured / (favoured + 1 - mature)
    scale = lognormal(errors.m)
    m, after = m_before[0] * scale, np.exp(-m_after[0] * scale)
    midway = np.exp(-m / 2)
    spawned = after * np.exp(-m_spawning * lognormal(errors.m_spawning))
    spawners, immature = mature * spawned, (1 - mature) * after * midway**2
    unfished = spawners * midway**2 + immature

    number, f = np.empty((2, years, ages, size))
    f[-1] = model.terminal_f[:, None] * lognormal(errors.terminal_f)
    left = np.exp(-f[-1] - m)
    number[-1] = catch[-1] * (f[-1] + m) / (f[-1] * mature)
    number[-1, :-1] /= 1 - left[:-1]
    for year in range(years - 2, -1, -1):
        for age in range(ages - 1):
            share = catch[year, age] / number[year + 1, age + 1]
            pope = midway * mature[age] * (1 + share * midway * spawned[age]) / unfished[age]
            rate = np.minimum(share / pope, 1)
            scaled = share / mature[age]
            f[year, age] = root = _newton(
                rate / (1 - rate / 2), m, scaled * spawners[age], scaled * immature[age]
            )
            alive = spawners[age] * np.exp(-root - m) + immature[age]
            number[year, age] = number[year + 1, age + 1] / alive
        f[year, -1] = highest = f[year, :-1].max(axis=0)
        number[year, -1] = catch[year, -1] * (highest + m) / (highest * mature[-1])

    loss = 1 / (after * midway**2)
    older = number[-1] * (spawners * left + immature)
    numbers = np.concatenate([number, np.vstack([model.next_recruits / loss, older[:-1]])[None]])
    matures = numbers * mature
    weighed = matures[:-1, model.averaged > 0]
    totals = (
        np.einsum("yan,ya->yn", numbers, model.weights / 1e6),
        np.einsum("yan,ya->yn", matures, model.weights / 1e6),
        number[:, 0] * loss + model.recruit_catch[:, None],
        np.einsum("yan,yan->yn", weighed, f[:, model.averaged > 0]) / weighed.sum(axis=1),
    )
    rows, solved = np.concatenate(totals), f.max(axis=(0, 1)) < MAX_F
    return rows if solved.all() else rows.compress(solved, axis=1)


def _newton(f: np.ndarray, m: np.ndarray, spawners: np.ndarray, immature: np.ndarray) -> np.ndarray:
    """Solves F / Z (1 - exp(-Z)) = spawners exp(-Z) + immature, with Z = F + M."""
    for _ in range(40):
        z = f + m
        left, fished = np.exp(-z), f / z
        dead = 1 - left
        excess = fished * dead - spawners * left - immature
        slope = (1 - fished) / z * dead + (fished + spawners) * left
        f, old = np.clip(f - excess / slope, 0, MAX_F), f
        if np.abs(f - old).max() <= TOLERANCE:
            break
    return f
