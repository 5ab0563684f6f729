"""Shapley's shares of a change that has several causes."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb, fsum

Worths = dict[frozenset[str], float]


def worths(causes: Sequence[str], worth: Callable[[frozenset[str]], float]) -> Worths:
    """The `worth` of every set of the causes."""
    sizes = range(len(causes) + 1)
    sets = [frozenset(some) for size in sizes for some in combinations(causes, size)]
    return {some: worth(some) for some in sets}


def shares(worth: Worths) -> dict[str, float]:
    """What each cause adds, as a mean over all the orders in which the causes can come."""
    causes = max(worth, key=len)
    count = len(causes)
    return {
        cause: fsum(
            (worth[some | {cause}] - worth[some]) / (count * comb(count - 1, len(some)))
            for some in worth
            if cause not in some
        )
        for cause in causes
    }
