"""Finds the generating vector of `capjax_kernels.lattice`: ``python -m bench.lattice``.

Component by component, it takes the candidate whose lattices of 2^8 to 2^17 points have the least
worst-case error, each relative to the best of its size (Cools, Kuo and Nuyens 2006).
"""

import numpy as np

POWERS = range(8, 18)
CANDIDATES = 300


def kernel(multiplier: int, dimension: int) -> np.ndarray:
    """A dimension's factor in the error at each point of the largest lattice."""
    size = 2 ** POWERS[-1]
    x = np.arange(size) * (multiplier % size) % size / size
    return 1 + 0.8**dimension * (x * x - x + 1 / 6) * 6


def errors(product: np.ndarray) -> np.ndarray:
    """The squared error of each size, whose points are every so many of the largest lattice's."""
    return np.array([product[:: 2 ** (POWERS[-1] - power)].mean() - 1 for power in POWERS])


def generating_vector(dimensions: int) -> list[int]:
    """Odd 32-bit multipliers, the best first."""
    random, vector, product = np.random.default_rng(0), [1], kernel(1, 0)
    for dimension in range(1, dimensions):
        candidates = (2 * random.integers(2**31, size=CANDIDATES) + 1).tolist()
        found = np.array([errors(product * kernel(z, dimension)) for z in candidates])
        vector.append(candidates[int((found / found.min(axis=0)).max(axis=1).argmin())])
        product = product * kernel(vector[-1], dimension)
    return vector


if __name__ == "__main__":
    print(generating_vector(24))
