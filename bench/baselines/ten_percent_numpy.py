"""The 10% rule's two simulations in vectorised NumPy, with capjax's algebraic shortcuts.

Sums over ages are taken once.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from bench.baselines.blocks import Blocks


def bootstrap(projection: Any, shares: list[float], blocks: Blocks) -> np.ndarray:
    """Quantiles of next year's mature biomass. For normal survival and no catch or error by age."""
    worth = (projection.mature[:, None] * projection.weight)[..., 1:]
    parts = np.array([(worth @ part[:-1]).ravel() for part in projection.fish[:2]])

    def biomass(size: int, random: Generator) -> np.ndarray:
        total = _survivors(_drawn(parts, size, random), projection.survival, size, random)
        total *= np.maximum(random.normal(1, projection.cv, size), 0)
        return np.maximum(total, 0, out=total)[None]

    return blocks.quantiles(biomass, shares)[:, 0]


def exploitation(truth: Any, assessor: Any, shares: list[float], blocks: Blocks) -> np.ndarray:
    """Quantiles of the true exploitation rate in each case. For normal survival."""
    share, weight, p = truth.stock
    number, worth = share / weight, (p * truth.catch_weight)[1:]
    catch = truth.harvested * (number @ (p * truth.catch_weight)) * truth.catch_share
    parts = np.array([number * (1 - p), number * p - catch / truth.catch_weight])[:, :-1] @ worth

    (share, weight, p), (s1, s2, mature, grams) = assessor.surveys, assessor.parameters
    surviving = ((1 - p) * s1 + p * s2)[:, :-1] * (mature * grams)[1:]
    tacs = assessor.harvest_rate * ((share / weight)[:, :-1] @ surviving.T).ravel()

    def rates(size: int, random: Generator) -> np.ndarray:
        true = _survivors(parts, truth.survival, size, random)
        rate = np.multiply.outer(assessor.cv * (1 + assessor.bias), random.standard_normal(size))
        rate += (1 + assessor.bias)[:, None]
        rate *= _drawn(tacs, size, random) / np.maximum(true, 1e-300)
        return np.clip(rate, 0, 1, out=rate)

    return blocks.quantiles(rates, shares)


def _survivors(parts: np.ndarray, survival: Any, size: int, random: Generator) -> np.ndarray:
    """s1 times the first part plus s2 times the second."""
    rates = survival.cholesky @ random.standard_normal((2, size))
    rates += survival.pairs.T
    return rates[0] * parts[0] + rates[1] * parts[1]


def _drawn(table: np.ndarray, size: int, random: Generator) -> np.ndarray:
    columns = table.shape[-1]
    return table if columns == 1 else table.take(random.integers(columns, size=size), axis=-1)
