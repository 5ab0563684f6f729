"""The predation model written out plainly, for one replicate."""

import numpy as np


def season(biomass, catch, catch_shares, onward, appetite, chalf):
    """The total after each step, and what is eaten by area. Feeding is by predator and area."""
    stock, eaten, path = np.array([biomass, 0.0, 0.0]), np.zeros(3), [biomass]
    for step in range(4):
        for area in range(3):
            stock[area] -= catch * catch_shares[step][area]
            if stock[area] > 0:
                monthly = sum(
                    appetite[kind][area] * stock[area] / (chalf[kind][area] + stock[area])
                    for kind in range(3)
                )
                meal = min(monthly / 2, stock[area])
                stock[area] -= meal
                eaten[area] += meal
        south, west = onward[step]
        stock = np.array([[1 - south, 0, 0], [south, 1 - west, 0], [0, west, 1]]) @ stock
        path.append(stock.sum())
    return np.array(path), eaten
