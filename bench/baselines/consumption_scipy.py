"""The constrained type III consumption fit by SciPy's SLSQP.

It is given every advantage that a careful user would give it: sigma is concentrated out, the
season is vectorised over the drawn years, exact derivatives are carried along with it, objective
and constraints share one evaluation, and it starts at the full data's optimum.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import minimize

SCALE = np.array([0.01, 0.005])


def refit(seasons: Any, weights: np.ndarray, start: np.ndarray) -> tuple[float, bool]:
    """The least NLL, and whether it was reached at a feasible point."""
    drawn = weights > 0
    counts, observed = weights[drawn], seasons.consumption[drawn]
    ability, catches = seasons.ability[drawn] / 6, seasons.catches[drawn]
    january, survival = seasons.biomass[drawn], np.exp(-seasons.monthly_m[drawn] / 2)
    for month in range(3):
        january = (january * survival - catches[:, month]) * survival
    steps = np.repeat(catches[:, 3:].T / 6, 6, axis=0)
    available, size = january - steps.sum(axis=0), counts.sum()

    @lru_cache(maxsize=2)
    def season(*scaled: float) -> tuple[np.ndarray, np.ndarray]:
        cmax, chalf = SCALE * scaled
        biomass, slopes, appetite = january, np.zeros((2, len(january))), cmax * ability
        for catch in steps:
            biomass = biomass - catch
            prey = np.maximum(biomass, 0)
            inverse = 1 / (chalf + prey * prey)
            per_prey = appetite * prey * inverse
            eaten = per_prey * prey
            slopes *= 1 - 2 * chalf * per_prey * inverse
            slopes[0] -= eaten / cmax
            slopes[1] += eaten * inverse
            biomass = biomass - eaten
        return biomass, slopes.T * SCALE

    def nll(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        ssb, slopes = season(*scaled)
        errors = observed - (available - ssb)
        squares = counts @ errors**2
        value = size / 2 * (np.log(2 * np.pi * squares / size) + 1)
        return value, size * (counts * errors) @ slopes / squares

    constraint = {"type": "ineq", "fun": lambda x: season(*x)[0], "jac": lambda x: season(*x)[1]}
    found = minimize(
        nll,
        start / SCALE,
        jac=True,
        method="SLSQP",
        bounds=[(1e-4, None), (2e-6, None)],
        constraints=constraint,
        options={"ftol": 1e-7},
    )
    return found.fun, bool(found.success and season(*found.x)[0].min() >= -1e-8)
