"""The variance of the projected catch: from derivatives, and by Monte Carlo."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.studies.common.risks import share_below
from capjax.studies.project.basis import Basis
from capjax.studies.project.errors import Errors
from capjax_kernels.engine import Distribution, Plan, summarise
from capjax_kernels.projection import Targets, Uncertain, replicate, sensitivities

COMPONENTS = ("stock size", "prerecruits", "recruitment", "weights", "catch at age")
ERROR_SCALES = (0.25, 0.5, 1.0, 2.0, 3.0)
"""The Monte Carlo is repeated with all CVs multiplied by each of these."""

_Z95 = NormalDist().inv_cdf(0.95)
_HISTOGRAM_BARS = 60
_BLOCK = 512


class Budget(NamedTuple):
    """The linear error budget.

    Attributes:
        components: For each year, the variance due to each component, and in total.
        inputs: Each input's CV, and what it does to the catch of the advice year.
    """

    components: pd.DataFrame
    inputs: pd.DataFrame


class Check(NamedTuple):
    """The Monte Carlo beside the linear answer.

    Attributes:
        comparison: For each of `ERROR_SCALES` and each year.
        histogram: Of the catch in the advice year, with the errors as given.
    """

    comparison: pd.DataFrame
    histogram: pd.DataFrame


def error_budget(
    basis: Basis, targets: Targets, errors: Errors, catches: pd.Series, year: int
) -> Budget:
    """Splits the variance of `catches`, which are indexed by the years that vary."""
    at = catches.index.to_numpy() - basis.years[0]
    slopes = np.asarray(sensitivities(basis.projection, targets))[at]
    own = slopes**2 * np.diag(errors.covariance)
    parts = {
        name: own[:, (errors.inputs["component"] == name).to_numpy()].sum(axis=1)
        for name in COMPONENTS
    }
    between = errors.covariance - np.diag(np.diag(errors.covariance))
    if between.any():
        parts["covariances"] = np.einsum("yi,ij,yj->y", slopes, between, slopes)
    total = np.maximum(sum(parts.values()), 0)
    variances = pd.DataFrame(parts | {"total": total}, catches.index).rename_axis(
        columns="component"
    )
    components = pd.Series(variances.stack(), name="variance").reset_index()
    whole = components["year"].map(variances["total"])
    sd = np.sqrt(components["variance"].where(components["component"] != "covariances"))
    components = components.assign(
        share_percent=100 * components["variance"] / whole,
        sd_kt=sd,
        cv_percent=100 * sd / components["year"].map(catches),
    )
    advised = slopes[catches.index.get_loc(year)]
    inputs = errors.inputs.assign(
        elasticity=advised / (catches[year] or np.nan), sd_kt=np.abs(advised) * errors.inputs["cv"]
    )
    return Budget(components, inputs)


def monte_carlo(
    remarks: Remarks,
    uncertain: tuple[Basis, Targets, Errors],
    linear: pd.DataFrame,
    year: int,
    plan: Plan,
) -> Check:
    """Projects with drawn inputs. `linear` has `catch_kt` and `sd_kt`, indexed by year."""
    basis, targets, errors = uncertain
    at = linear.index.to_numpy() - basis.years[0]
    outcomes: dict[float, tuple[Distribution, Distribution]] = {}
    for scale in ERROR_SCALES:
        root = _log_root(remarks, scale**2 * errors.covariance, as_given=scale == 1)
        inputs = Uncertain(basis.projection, targets, root)
        outcomes[scale] = summarise(replicate, inputs, plan._replace(block=_BLOCK))
    comparison = pd.concat(
        [_compared(*outcome, at, linear, scale) for scale, outcome in outcomes.items()],
        ignore_index=True,
    )
    return Check(comparison, _histogram(outcomes[1.0][0], year - basis.years[0]))


def _log_root(remarks: Remarks, covariance: np.ndarray, as_given: bool) -> np.ndarray:
    """The symmetric root of log(1 + V), the covariance of the logs of lognormals that have V."""
    logs = np.log1p(np.maximum(covariance, -0.999))
    values, vectors = np.linalg.eigh(logs)
    if as_given and values[0] < -0.01 * values[-1]:
        remarks.warn(
            "Lognormal errors cannot have these covariances; the Monte Carlo's are the nearest."
        )
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _compared(
    drawn: Distribution, capped: Distribution, at: np.ndarray, linear: pd.DataFrame, scale: float
) -> pd.DataFrame:
    low, median, high = drawn.quantile([0.05, 0.5, 0.95])[:, at]
    catch, sd = linear["catch_kt"].to_numpy(), scale * linear["sd_kt"].to_numpy()
    return pd.DataFrame(
        {
            "error_scale": scale,
            "year": linear.index,
            "linear_catch_kt": catch,
            "mc_mean_kt": drawn.mean[at],
            "mc_mean_se_kt": drawn.standard_error[at],
            "mc_median_kt": median,
            "linear_sd_kt": sd,
            "mc_sd_kt": drawn.standard_deviation[at],
            "linear_q05_kt": catch - _Z95 * sd,
            "mc_q05_kt": low,
            "linear_q95_kt": catch + _Z95 * sd,
            "mc_q95_kt": high,
            "capped_percent": 100 * capped.mean[at],
        }
    )


def _histogram(drawn: Distribution, at: int) -> pd.DataFrame:
    """Bars that cover all but the outer thousandth on each side."""
    low, high = drawn.quantile([0.001, 0.999])[:, at]
    edges = np.linspace(low, max(high, low + 1e-6), _HISTOGRAM_BARS + 1)
    shares = np.diff(share_below(drawn, edges)[at])
    return pd.DataFrame({"from_kt": edges[:-1], "to_kt": edges[1:], "share": shares})
