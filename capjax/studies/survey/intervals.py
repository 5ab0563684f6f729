"""The 90% intervals of a survey's totals."""

import jax
import numpy as np

from capjax.reading.numbers import Floats
from capjax_fitting.intervals import student_t
from capjax_kernels import survey_freedom
from capjax_kernels.survey_bootstrap import Survey

_LEVEL = 0.9
_degrees_of_freedom = jax.jit(survey_freedom.degrees_of_freedom)


def degrees_of_freedom(survey: Survey) -> dict[str, Floats]:
    """Satterthwaite's, for each part, in the order of `survey_freedom.flatten`."""
    return jax.device_get(_degrees_of_freedom(survey))


def bootstrap_cv(replicates: Floats) -> Floats:
    """The CV over the first axis, and NaN where every replicate is 0."""
    mean = replicates.mean(axis=0)
    return replicates.std(axis=0, ddof=1) / np.where(mean > 0, mean, np.nan)


def percentiles(replicates: Floats) -> Floats:
    """The 5% and the 95% point of the replicates."""
    return np.quantile(replicates, [0.05, 0.95], axis=0)


def log_t(estimate: Floats, replicates: Floats, freedom: Floats) -> Floats:
    """The ends of estimate times exp(s^2 / 2 -+ t s), where s^2 = log(1 + CV^2).

    The log of an unbiased, lognormal estimate is on average s^2 / 2 below that of the truth.
    Student's t allows for a CV that is itself estimated, with `freedom` degrees of freedom.
    """
    spread = np.sqrt(np.log1p(np.nan_to_num(bootstrap_cv(replicates)) ** 2))
    t = np.array([student_t(own if own > 0 else 1e9, _LEVEL) for own in freedom])
    return estimate * np.exp(spread**2 / 2 + np.outer([-1, 1], t * spread))
