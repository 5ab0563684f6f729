"""The cohort fit of maturation by SciPy's SLSQP, which is the quicker of its bounded methods here.

It is given every advantage that a careful user would give it: nu is concentrated out, the twelve
months are summed in closed form, only the drawn years are computed, the gradient is exact, and the
parameters are scaled alike.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import digamma, expit, gammaln

SCALE = np.array([1.0, 1.25, 0.03])
BOUNDS = np.array([np.log([0.01, 20]), (5, 40), (0, 2)]) / SCALE[:, None]
MONTHS_LEFT = 11.5 - np.arange(12)


def refit(cohorts: Any, weights: np.ndarray, starts: Sequence[Sequence[float]]) -> float:
    """The least NLL found from `starts`, each of them p1, p2 and monthly_m."""
    drawn = cohorts.used & (weights > 0)
    counts, observed = np.broadcast_to(weights, drawn.shape)[drawn], cohorts.observed[drawn]
    numbers, catches = cohorts.numbers[:, drawn] / observed, cohorts.catches[:, drawn] / observed

    def misfit(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        log_p1, p2, monthly_m = SCALE * scaled
        steepness = 4 * np.exp(log_p1)
        odds = steepness * (p2 - cohorts.midpoint)
        share, survival = expit(odds), np.exp(-12 * monthly_m)
        later = np.exp(-monthly_m * MONTHS_LEFT)
        unfished = survival * (share @ numbers)
        ratio = np.maximum(unfished - later @ catches, 1e-6)
        pull = counts * (ratio - 1) / ratio**2
        by_odds = survival * (numbers @ pull) * share * (1 - share)
        by_mortality = pull @ ((later * MONTHS_LEFT) @ catches - 12 * unfished)
        slope = np.array([by_odds @ odds, steepness * by_odds.sum(), by_mortality])
        return counts @ (1 / ratio + np.log(ratio) - 1), SCALE * slope

    least = min(
        minimize(
            misfit,
            np.array([np.log(p1), *rest]) / SCALE,
            jac=True,
            method="SLSQP",
            tol=1e-7,
            bounds=BOUNDS,
        ).fun
        for p1, *rest in starts
    )
    size = counts.sum()
    nu = brentq(lambda nu: np.log(nu) - digamma(nu) - least / size, 1e-9, 1e9)
    return nu * least + size * (nu + gammaln(nu) - nu * np.log(nu)) + counts @ np.log(observed)
