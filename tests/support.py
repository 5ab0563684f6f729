"""What tests of several areas share."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd


def bundled(name):
    return pd.read_csv(files("capjax") / "data" / name)


def published(name):
    return pd.read_csv(Path(__file__).parent / "published" / name)


def central_differences(function, x, step=1e-6):
    """The gradient of a scalar function of a vector."""
    x = np.asarray(x, float)
    steps = step * np.maximum(np.abs(x), 0.01)
    return np.array(
        [(function(x + h) - function(x - h)) / (2 * h.sum()) for h in np.diag(steps)], float
    )
