"""Moving the end of a search onto its risk limit, by plain counting."""

from collections.abc import Callable

import numpy as np

from capjax_fitting.problem import Floats
from capjax_fitting.tuning_risks import Count
from capjax_fitting.tuning_search import Ending

_ROUNDS = 8
_LONGEST_MOVE = 0.15


def settle(
    count: Callable[[Floats], Count], ending: Ending, limits: Floats, margin: float
) -> tuple[Floats, Count]:
    """For each limit, the point with the most catch that is `margin` errors within it.

    Each point moves along the risk's gradient: by Newton's method until the limit is bracketed, and
    then by false position. If no point that was tried is within a limit, it gets the safest.
    """
    start, rise = np.asarray(ending.point, float), np.asarray(ending.rise, float)
    steepness = np.maximum(np.linalg.norm(rise, axis=1), 1e-12)
    distance = np.zeros(len(limits))
    safe, risky = np.full((2, 2, len(limits)), np.nan)
    points: list[Floats] = []
    counts = []
    for _ in range(_ROUNDS):
        moved = np.clip(start + (distance / steepness)[:, None] * rise, 0, 1)
        if points and np.array_equal(moved, points[-1]):
            break
        points.append(moved)
        counts.append(found := count(moved))
        room, slack = limits - found.cautious(margin), found.risk_error / 2
        done = (room >= 0) & ((room <= slack) | ~ending.binds)
        short = room - slack / 2
        safe = np.where(room >= 0, [distance, short], safe)
        risky = np.where(room < 0, [distance, short], risky)
        between = safe[0] + (risky[0] - safe[0]) * np.clip(safe[1] / (safe[1] - risky[1]), 0.1, 0.9)
        beyond = distance + np.clip(short / steepness, -_LONGEST_MOVE, _LONGEST_MOVE)
        distance = np.where(done, distance, np.where(np.isnan(between), beyond, between))
    tried = Count(*np.concatenate(counts, axis=1))
    cautious = tried.cautious(margin)
    within = cautious <= limits[:, None]
    safest = np.lexsort((-tried.catch, cautious))[0]
    best = np.where(within.any(axis=1), np.where(within, tried.catch, -1).argmax(axis=1), safest)
    return np.concatenate(points)[best], Count(*(column[best] for column in tried))
