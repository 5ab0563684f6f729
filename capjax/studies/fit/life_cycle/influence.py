"""What the priors and the assumed error of the cohorts decide.

If a prior has a setting h, the derivative of any posterior mean by h is its posterior covariance
with the derivative of the log prior by h. So the draws give every sensitivity without a refit.
These are first-order: refit with ``--prior`` to see what a large change does.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from capjax.studies.common.barents.life_cycle import Draws
from capjax_fitting.priors import LogNormal

DECIDED = 0.25
"""The prior's share of the information from which a parameter is said to rest on it."""

_COHORT_SD_FACTOR = 1.5


def influence(draws: Draws) -> pd.DataFrame:
    """A row for each parameter.

    `prior_share` is the posterior's variance over the prior's, on the log scale if the prior is.
    For a lognormal prior it is also how far the estimate follows a shift of the prior's median.
    The last columns are the estimate's changes, in percent, if its own prior's median is doubled
    and if ``--cohort-sd`` is half as large again.
    """
    model, rows = draws.model, []
    misses = (model.log_survival.value - draws.pooled("log_survival")) / model.cohort_sd
    score = np.square(misses[:, model.log_survival.seen]).sum(axis=1)
    for name in draws.parameters:
        prior, values = model.priors[name], draws.pooled(name)
        scale: Any = np.log if prior.logged else np.asarray
        share = scale(values).var() / scale(draws.prior_quantiles(name)).var()
        doubled = 100 * (2**share - 1) if isinstance(prior, LogNormal) else math.nan
        slope = np.cov(np.log(values), score)[0, 1]
        rows.append((name, share, doubled, 100 * (_COHORT_SD_FACTOR**slope - 1)))
    columns = ["parameter", "prior_share", "prior_doubled_percent", "cohort_sd_raised_percent"]
    return pd.DataFrame(rows, columns=columns).round(dict(zip(columns[1:], (3, 1, 1), strict=True)))
