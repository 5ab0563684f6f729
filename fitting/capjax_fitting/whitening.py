"""The coordinates in which a sampler finds a posterior round, and how a warm-up learns them."""

from typing import NamedTuple

import numpy as np

from capjax_fitting.problem import Floats


class Whitening(NamedTuple):
    """position = centre + scale @ whitened, where scale @ scale.T is the covariance."""

    centre: Floats
    scale: Floats

    def whiten(self, positions: Floats) -> Floats:
        """The whitened coordinates of each row."""
        return np.asarray(np.linalg.solve(self.scale, (positions - self.centre).T).T, float)


def estimate(draws: Floats, before: Whitening) -> Whitening:
    """A better whitening, from draws by chain, draw and dimension that were made under `before`.

    The covariance is taken within chains, so that chains which have not met do not inflate it. In
    the earlier coordinates its correlations are shrunk towards 0, by the share of their squares
    that is sampling noise (Schäfer and Strimmer 2005).
    """
    size = draws.shape[-1]
    departures = (draws - draws.mean(axis=1, keepdims=True)).reshape(-1, size)
    whitened = before.whiten(before.centre + departures)
    # A chain that has not moved asks for far shorter steps.
    spread = np.maximum(whitened.std(axis=0), 1e-3)
    standard = whitened / spread
    correlation = standard.T @ standard / len(standard)
    between = correlation[~np.eye(size, dtype=bool)]
    noise = min(2 * between.size / len(standard) / (np.square(between).sum() + 1e-12), 1)
    shrunk = (1 - noise) * correlation + (noise + 1e-9) * np.eye(size)
    scale = before.scale @ (spread[:, None] * np.linalg.cholesky(shrunk))
    return Whitening(draws.mean(axis=(0, 1)), scale)


def windows(stretches: int) -> list[int]:
    """The stretches in each window of a warm-up. The last window adapts the step size alone.

    Example:
        >>> windows(12)
        [1, 1, 2, 6, 2]
    """
    left, lengths = max(stretches - 2, 1), [1]
    while (room := left - sum(lengths)) > 0:
        doubled = sum(lengths)
        lengths.append(doubled if room >= 3 * doubled else room)
    return [*lengths, 2]
