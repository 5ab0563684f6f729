"""The Icelandic seasons of one trajectory under one rule, written out plainly.

The draws, and the two polynomials that stand for an advice's replicates, are given to it.
"""

import math

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval, polyval2d

from tests.plain import iceland


def safe_catch(surface, depth, mean, spread, balance):
    distance = spread * polyval(balance, depth)
    quantile = mean - distance
    smallness = 2 * min(surface.opening / quantile, 1) - 1 if quantile > 0 else 1
    width = 2 * distance / (distance + surface.scale) - 1
    return quantile - polyval2d(smallness, width, surface.reserve)


def whole(catch):
    return max(math.floor(catch + 1e-4), 0)


def assessment(rule, means, spreads):
    """The mean, standard deviation and balance of the weighted surveys."""
    weight = rule.weight
    if rule.by_variance:
        weight = min(weight, spreads[0] ** -2 / (spreads**-2).sum())
    weights, covariance = np.array([weight, 1 - weight]), np.diag(spreads**2)
    covariance[0, 1] = covariance[1, 0] = rule.correlation * spreads.prod()
    if rule.widened:
        # DerSimonian and Laird's general form, from Cochran's Q.
        precision = spreads**-2
        q = precision @ (means - np.average(means, weights=precision)) ** 2
        between = (q - 1) / (precision.sum() - precision @ precision / precision.sum())
        covariance += max(between, 0) * np.eye(2)
    mean, parts = weights @ means, weights * spreads
    spread = max(math.sqrt(weights @ covariance @ weights), rule.floor * mean)
    return mean, spread, (parts[0] - parts[1]) / parts.sum()


def trajectory(loop, rule, draws):
    """A row for each season."""
    truth, fishery, route = loop.truth, loop.fishery, loop.projection.route
    rows = []
    for year in range(loop.years):
        parents = rows[year - 3]["ssb"] if year >= 3 else math.inf
        stock = draws.world.biomass[year] * np.interp(
            parents, [0, truth.breakpoint], [truth.least, 1]
        )
        initial = fishery.slope * (draws.immatures[year] * stock - fishery.trigger)
        initial = min(max(initial, 0), fishery.cap) if rule.fishing else 0
        summer = min(fishery.in_summer * initial, stock)

        autumn = draws.autumn[year] * (stock - summer)
        spread = max(rule.autumn_cv, rule.floor) * autumn
        computed = summer + whole(safe_catch(loop.surface, rule.depth, autumn, spread, 1))
        intermediate = summer + whole(min(rule.share * computed, rule.cap) - summer) * rule.fishing
        early, taken = (
            min(max(share * intermediate, summer), stock)
            for share in (fishery.by_january, fishery.by_final)
        )

        winter = draws.winter[year] * (stock - taken)
        means = np.array([autumn + summer, winter + taken]) - early
        spreads = np.array([rule.autumn_cv * autumn, rule.winter_cv * winter]) + 1e-12
        safe = safe_catch(loop.surface, rule.depth, *assessment(rule, means, spreads))
        tac = taken + whole(early + safe - taken) * rule.fishing
        tac = max(tac, intermediate) if rule.binding else tac

        appetite, chalf = np.zeros((3, 3)), np.ones((3, 3))
        for area, predators in enumerate(draws.world.feeding):
            for kind, feeding in enumerate(predators):
                appetite[kind, area], chalf[kind, area] = feeding.cmax[year], feeding.chalf[year]
        left = iceland.season(stock - early, tac - early, *route, appetite, chalf)[0][-1]
        rows.append(
            {
                "stock": stock,
                "initial": initial,
                "intermediate": intermediate,
                "taken": taken,
                "tac": tac,
                "catch": tac + min(left, 0),
                "ssb": max(left, 0),
            }
        )
    return pd.DataFrame(rows)
