"""SCAM as the paper tells it: try shares of spawners among the survivors until p comes out."""

from math import exp

import numpy as np
from scipy.optimize import brentq

TIGHT = {"xtol": 1e-15, "rtol": 1e-14}


def f_leaving(survivors, catch, m):
    return brentq(lambda f: survivors * f / (f + m) * (exp(f + m) - 1) - catch, 0, 200, **TIGHT)


def step_back(later, before, during, p, mdf, sm, maf):
    after_spawning = later * exp(maf)

    def back(share):
        f_during = f_leaving(share * after_spawning, during, sm)
        spawners = share * after_spawning * exp(sm + f_during)
        f_before = f_leaving(spawners, before, mdf)
        mature = spawners * exp(f_before + mdf)
        return mature, (1 - share) * after_spawning * exp(mdf), f_before, f_during

    def gap(share):
        mature, immature, *_ = back(share)
        return mature / (mature + immature) - p

    mature, immature, *f = back(1 if p == 1 else brentq(gap, 1e-9, 1, **TIGHT))
    return mature + immature, *f


def scam(before, during, terminal_f, p, mdf=0.125, sm=1.94, maf=0.175):
    """Number, F before and F during spawning, by year and age. `during` is None for SCAM 3L."""
    years, ages = before.shape
    cells, sm = np.zeros((years, ages, 3)), np.broadcast_to(sm, ages)
    for age, f in enumerate(terminal_f):
        oldest = age == ages - 1
        dying = 1 if oldest and during is None else 1 - exp(-f - mdf)
        mature = before[-1, age] / (f / (f + mdf) * dying)
        cells[-1, age, :2] = mature / p[age], f
        if during is not None and mature:
            share = during[-1, age] / (mature * exp(-f - mdf))
            cells[-1, age, 2] = brentq(
                lambda x, m=sm[age], s=share, o=oldest: x / (x + m) * (o or 1 - exp(-x - m)) - s,
                *(0, 50),
                **TIGHT,
            )
    for year in reversed(range(years - 1)):
        for age in range(ages - 1):
            catches = before[year, age], 0 if during is None else during[year, age]
            later = cells[year + 1, age + 1, 0]
            cells[year, age] = step_back(later, *catches, p[age], mdf, sm[age], maf)
        if during is None:
            f = cells[year, :, 1].max()
            cells[year, -1] = before[year, -1] * (f + mdf) / f / p[-1], f, 0
        else:
            f = cells[year, :, 2].max()
            spawners = during[year, -1] * (f + sm[-1]) / f
            f_before = f_leaving(spawners, before[year, -1], mdf)
            cells[year, -1] = spawners * exp(f_before + mdf) / p[-1], f_before, f
    return cells
