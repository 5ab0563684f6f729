"""Searches of the unit cube that use no gradient, for the most catch within a risk limit."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import minimize

Measure = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""For each row of points, the catch and the risk as a share of its limit."""

# An exact penalty must exceed the price of risk, which in the capelin's loop is about 0.15.
_PENALTY = 0.5
_FIRST_STEP = 0.25


def nelder_mead(measure: Measure, start: np.ndarray, evaluations: int) -> np.ndarray:
    """The points that SciPy's simplex tries, with a penalty for the risk over its limit."""
    tried = []

    def objective(point: np.ndarray) -> float:
        tried.append(point.copy())
        return float(loss(*measure(point[None]))[0])

    steps = np.diag(np.where(start < 0.5, _FIRST_STEP, -_FIRST_STEP))
    options = {"maxfev": evaluations, "initial_simplex": np.vstack([start, start + steps])}
    minimize(objective, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)
    return np.array(tried)


def shrinking_grid(measure: Measure, start: np.ndarray, rounds: int) -> np.ndarray:
    """The points of grids with three values a side, each half as wide and around the last best."""
    cube = np.array(list(product((0, 0.5, 1), repeat=len(start))))
    tried, best = [], start
    for width in 0.5 ** np.arange(rounds):
        tried.append(np.clip(best - width / 2, 0, 1 - width) + width * cube)
        best = tried[-1][loss(*measure(tried[-1])).argmin()]
    return np.concatenate(tried)


def loss(catch: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """What both searches lower."""
    return -np.log(catch + 1e-9) + _PENALTY * np.maximum(risk - 1, 0)
