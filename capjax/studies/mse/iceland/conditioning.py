"""The true stock and the true errors of its surveys, estimated from the past seasons.

The winter survey is unbiased, as in the assessment. Its variance is that between the winter surveys
of one season. What that leaves of the variance of log(autumn / winter) is the autumn survey's, and
what it leaves of the variance of log(winter) is the stock's.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core.remarks import Remarks
from capjax.stocks.iceland.survey_table import ASSUMED_CVS
from capjax.studies.mse.iceland.history import History
from capjax.studies.mse.iceland.settings import IcelandLoopSettings

ASSUMED_YIELD = 8.0
"""In kt for each billion immatures: that of the two printed seasons."""

_MOST_CORRELATION = 0.9
_MEANINGS = {
    "autumn_cv": "CV that the advice gives the autumn survey",
    "winter_cv": "CV that the advice gives the winter survey",
    "winter_error": "True CV of the winter survey",
    "winter_bias": "Mean of the winter survey over the truth",
    "autumn_error": "True CV of the autumn survey",
    "autumn_bias": "Geometric mean of the autumn survey over the truth",
    "stock_kt": "Median stock before any catch (kt)",
    "stock_cv": "CV of the stock between seasons",
    "stock_autocorrelation": "Autocorrelation of its logarithm",
    "immature_yield": "Stock for each billion immatures (kt)",
    "breakpoint_kt": "SSB under which recruitment falls (kt)",
    "least_recruitment": "Share of recruitment at an SSB of 0",
}


class Conditioning(NamedTuple):
    """The operating model's parameters.

    Attributes:
        table: A row for each: its `setting`, `meaning`, `value`, and the `source` of that.
        residuals: The seasons' log(autumn / winter), scaled to a mean of 0 and a variance of 1.
    """

    table: pd.DataFrame
    residuals: NDArray[np.float64]

    def value(self, setting: str) -> float:
        """The value of one parameter."""
        return float(self.table.set_index("setting")["value"][setting])


def condition(history: History, settings: IcelandLoopSettings, remarks: Remarks) -> Conditioning:
    """Estimates each parameter that the settings leave open, given those before it."""
    seasons, rows = history.seasons, {}

    def settle(name: str, estimate: float, count: int, assumed: float = np.nan) -> float:
        """The setting, or else the estimate from `count` seasons, or else the assumed value."""
        found = (estimate, f"{count} of the seasons") if count else (assumed, "assumed")
        value, source = (getattr(settings, name), "given") if settings.given(name) else found
        rows[name] = (name, _MEANINGS[name], float(value), source)
        return float(value)

    stated = {
        kind: settle(f"{kind}_cv", seasons[f"{kind}_cv"].mean(), seasons[f"{kind}_cv"].count(), cv)
        for kind, cv in ASSUMED_CVS.items()
    }
    within, repeated = _between_winter_surveys(history.winters)
    winter = log_variance(settle("winter_error", _cv(within), repeated, stated["winter"]))
    bias = settle("winter_bias", np.nan, 0, 1.0)

    # The mean of n surveys has about 1 / n of the variance, and a mean logarithm that is low.
    noise, count = winter / seasons["winter_surveys"], len(seasons)
    stock = np.log(seasons["winter_kt"] / bias) + noise / 2
    ratios = np.log(seasons["autumn_kt"]) - stock
    left = ratios.var() - noise.mean()
    if left < (least := log_variance(stated["autumn"])) and settings.autumn_error is None:
        remarks.note(
            "The autumn surveys agree with the winter's better than their CVs allow, so the "
            "autumn's true error is taken to be its stated CV (--autumn-error)."
        )
    settle("autumn_error", _cv(max(left, least)), count)
    if settings.autumn_error is None:
        _name_outlier(remarks, ratios.set_axis(seasons["season"]), noise.mean(), least)
    settle("autumn_bias", np.exp(ratios.mean()), count)

    settle("stock_kt", np.exp(stock.mean()), count)
    settle("stock_cv", _cv(max(stock.var() - noise.mean(), 0)), count)
    settle("stock_autocorrelation", *_autocorrelation(stock.set_axis(seasons["season"])), 0.0)
    yields = (stock - np.log(seasons["immature_billion"].where(lambda x: x > 0))).dropna()
    settle("immature_yield", np.exp(yields.mean()), len(yields), ASSUMED_YIELD)
    settle("breakpoint_kt", np.nan, 0, settings.blim_kt)
    settle("least_recruitment", np.nan, 0, settings.least_recruitment)

    table = pd.DataFrame(rows.values(), columns=["setting", "meaning", "value", "source"])
    spread = ratios.std(ddof=0)
    return Conditioning(table, ((ratios - ratios.mean()) / (spread or 1)).to_numpy())


def log_variance(cv: float) -> float:
    """The variance of the logarithm of a lognormal number."""
    return float(np.log1p(cv**2))


def _cv(variance: float) -> float:
    return float(np.sqrt(np.expm1(variance)))


def _name_outlier(remarks: Remarks, ratios: pd.Series, noise: float, least: float) -> None:
    """Tells of a season that makes over half of the autumn survey's variance."""
    season = (ratios - ratios.mean()).abs().idxmax()
    whole, without = (max(each.var() - noise, least) for each in (ratios, ratios.drop(season)))
    if without < whole / 2:
        remarks.note(
            f"The autumn survey's true CV of {_cv(whole):.2f} rests mostly on the season of "
            f"{season}, and is about {_cv(without):.2f} without it (--seasons)."
        )


def _between_winter_surveys(winters: pd.DataFrame) -> tuple[float, int]:
    """The pooled variance of the logarithms within a season, and the seasons that have several."""
    logs = np.log(winters["stock_kt"]).groupby(winters["season"])
    freedom = logs.size() - 1
    return (logs.var() * freedom).sum() / max(freedom.sum(), 1), int((freedom > 0).sum())


def _autocorrelation(stock: pd.Series) -> tuple[float, int]:
    """At a lag of one season and held at 0 or more, and the seasons that follow another."""
    deviations = stock - stock.mean()
    products = (deviations * deviations.set_axis(stock.index + 1)).dropna()
    correlation = products.sum() / ((deviations**2).sum() or 1)
    return float(np.clip(correlation, 0, _MOST_CORRELATION)), len(products)
