"""Projections written out age by age, with SciPy's root finder."""

import numpy as np
from scipy.optimize import brentq


def caught(f, m, equation="baranov"):
    if equation == "pope":
        return np.exp(-m / 2) * (1 - np.exp(-f))
    return f / (f + m) * (1 - np.exp(-f - m))


def a_year_older(survivors, recruits):
    numbers = np.append(recruits, survivors[:-1])
    numbers[-1] += survivors[-1]
    return numbers


def yield_per_recruit(f, selection, m, weight, plus_years=1500):
    """The plus group is followed year by year."""
    alive, total = 1.0, 0.0
    for age in range(len(m) + plus_years):
        at = min(age, len(m) - 1)
        total += alive * caught(f * selection[at], m[at]) * weight[at]
        alive *= np.exp(-f * selection[at] - m[at])
    return total


def f01(selection, m, weight):
    def slope(f, h=1e-6):
        high, low = (yield_per_recruit(x, selection, m, weight, 400) for x in (f + h, f - h))
        return (high - low) / (2 * h)

    return brentq(lambda f: slope(f) - 0.1 * slope(0), 0.01, 2)


def second_year_catch(numbers, catch, weight, recruits, last_m, m, selection, tac, f):
    """Rivard and Foy's projection: from N and C in one year, through a TAC, to the catch at F."""
    last_f = [
        brentq(lambda x, n=n, c=c, mort=mort: n * caught(x, mort) - c, -1e-3, 5, xtol=1e-15)
        for n, c, mort in zip(numbers, catch, last_m, strict=True)
    ]
    first = a_year_older(numbers * np.exp(-last_m - last_f), recruits[0])
    needed = brentq(lambda x: first * caught(x * selection, m) @ weight - tac, 0, 5, xtol=1e-15)
    second = a_year_older(first * np.exp(-m - needed * selection), recruits[1])
    return second * caught(f * selection, m) @ weight
