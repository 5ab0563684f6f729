"""The catchability and the autocorrelated errors of a survey, estimated from its past."""

from typing import NamedTuple

import numpy as np

from capjax_fitting.problem import Floats

LARGEST_RHO = 0.95
"""The limit of an estimated autocorrelation, to either side of 0."""


class SurveyError(NamedTuple):
    """ln I = ln(q B) + e, where e = rho (last year's e) + sigma z."""

    q: float
    sigma: float
    rho: float


def survey_error(log_ratios: Floats, rho: float | None = None) -> SurveyError:
    """Estimates from ln(I / B) in consecutive years, with NaN for a year without a survey.

    ln q is the mean. rho is the regression through 0 of each residual on the one before, kept
    within `LARGEST_RHO`, and sigma is the root mean square of what that leaves.

    Example:
        >>> survey_error(np.array([1.0, -1.0, np.nan, 1.0, 1.0, -1.0, -1.0]))
        SurveyError(q=1.0, sigma=1.0, rho=0.0)
    """
    log_q = np.nanmean(log_ratios)
    pairs = np.stack([log_ratios[:-1], log_ratios[1:]]) - log_q
    before, after = pairs[:, ~np.isnan(pairs).any(axis=0)]
    if rho is None:
        slope = before @ after / (before @ before) if before.any() else 0.0
        rho = float(np.clip(slope, -LARGEST_RHO, LARGEST_RHO))
    sigma = np.sqrt(np.mean((after - rho * before) ** 2))
    return SurveyError(float(np.exp(log_q)), float(sigma), rho)
