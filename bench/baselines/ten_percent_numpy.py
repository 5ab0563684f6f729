"""The 10% rule's two simulations in vectorised NumPy, with capjax's algebraic shortcuts.

Sums over ages are taken once. Each result is sorted, which gives all its quantiles and risks.
"""

from typing import Any

import numpy as np


def _survivors(
    parts: list[Any], survival: Any, random: np.random.Generator, replicates: int
) -> tuple[np.ndarray, float]:
    """s1 times the first part plus s2 times the second, and the share of negative rates."""
    rates = survival.cholesky @ random.standard_normal((2, replicates))
    rates += survival.pairs.T
    negative = np.count_nonzero(np.minimum(*rates) < 0) / replicates
    return rates[0] * parts[0] + rates[1] * parts[1], negative


def bootstrap(projection: Any, replicates: int, seed: int) -> tuple[np.ndarray, float]:
    """Next year's mature biomass, sorted. For normal survival and no catch or error by age."""
    random = np.random.default_rng(seed)
    worth = (projection.mature[:, None] * projection.weight)[..., 1:]
    parts = [(worth @ part[:-1]).ravel() for part in projection.fish[:2]]
    if len(parts[0]) > 1:
        drawn = random.integers(len(parts[0]), size=replicates)
        parts = [part[drawn] for part in parts]
    biomass, negative = _survivors(parts, projection.survival, random, replicates)
    biomass *= np.maximum(random.normal(1, projection.cv, replicates), 0)
    np.maximum(biomass, 0, out=biomass)
    biomass.sort()
    return biomass, negative


def exploitation(truth: Any, assessor: Any, replicates: int, seed: int) -> tuple[np.ndarray, float]:
    """The true exploitation rates of each case, sorted. For normal survival."""
    random = np.random.default_rng(seed)
    share, weight, p = truth.stock
    number, worth = share / weight, (p * truth.catch_weight)[1:]
    catch = truth.harvested * (number @ (p * truth.catch_weight)) * truth.catch_share
    parts = [
        part[:-1] @ worth for part in (number * (1 - p), number * p - catch / truth.catch_weight)
    ]
    true, negative = _survivors(parts, truth.survival, random, replicates)

    (share, weight, p), (s1, s2, mature, grams) = assessor.surveys, assessor.parameters
    surviving = ((1 - p) * s1 + p * s2)[:, :-1] * (mature * grams)[1:]
    tacs = assessor.harvest_rate * ((share / weight)[:, :-1] @ surviving.T).ravel()
    tac = tacs if len(tacs) == 1 else random.choice(tacs, replicates)
    rates = np.multiply.outer(assessor.cv * (1 + assessor.bias), random.standard_normal(replicates))
    rates += (1 + assessor.bias)[:, None]
    rates *= tac / np.maximum(true, 1e-300)
    np.clip(rates, 0, 1, out=rates)
    rates.sort(axis=1)
    return rates, negative
