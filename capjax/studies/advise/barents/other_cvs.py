"""The advice under the other survey CVs that the benchmark supports, to show beside the default.

These quotas use fewer replicates than the advice, and are good to a kilotonne or two.
"""

import numpy as np
import pandas as pd

from capjax.core.settings import Method
from capjax.studies.common.barents.simulation import RULE
from capjax.studies.common.sheets import published
from capjax_kernels.engine import Plan
from capjax_kernels.forecast import Forecast

MEAN_CVS = "the mean CVs at age of 2004-2021"


def total_cv(biomass: np.ndarray, cv: np.ndarray) -> float:
    """The CV of a sum over ages whose errors are independent.

    Example:
        >>> total_cv(np.full(4, 100.0), np.full(4, 0.2))
        0.1
    """
    return float(np.linalg.norm(biomass * cv) / (biomass.sum() or 1))


def advice_by_cv(
    forecast: Forecast, catch: int, risk: float, method: Method, plan: Plan
) -> pd.DataFrame:
    """The further catch under the forecast's one CV at each age, `catch`, and under two others."""
    biomass, own = forecast.survey.biomass.mean(axis=0), forecast.survey.cv
    others = {
        MEAN_CVS: _mean_cvs(biomass),
        f"{own[0]:g} on the total": own * own[0] / (total_cv(biomass, own) or 1),
    }
    rows = [(f"{own[0]:g} at each age", total_cv(biomass, own), catch)]
    for name, cv in others.items():
        changed = forecast._replace(survey=forecast.survey._replace(cv=cv))
        rows.append((name, total_cv(biomass, cv), RULE.side_quota(changed, risk, method, plan)))
    return pd.DataFrame(rows, columns=["survey_cv", "cv_of_total", "tac_kt"])


def _mean_cvs(biomass: np.ndarray) -> np.ndarray:
    """Older fish take the CV of age 4, and those of unknown age the mean by biomass."""
    table = published("barents/survey_cv.csv").set_index("basis")
    printed = table.loc["mean 2004-2021"].to_numpy(float)
    known = printed[np.minimum(np.arange(len(biomass) - 1), len(printed) - 1)]
    return np.append(known, np.average(known, weights=biomass[:-1]))
