"""``fit survival`` as a function."""

from typing import Any

import numpy as np
import pandas as pd

from capjax.studies.common.fits.analysis import analyse
from capjax.studies.fit.survival.cohorts import read_cohorts
from capjax.studies.fit.survival.model import survival_model
from capjax.studies.fit.survival.result import SurvivalFit
from capjax.studies.fit.survival.settings import SurvivalSettings
from capjax.studies.run import Run, study
from capjax_fitting.fit import Fit
from capjax_fitting.profile import held_at
from capjax_fitting.survival import RATES, LeastSquares, least_squares

_GRID_POINTS = 31
_GRID_REACH = 2


@study("fit survival", SurvivalSettings)
def fit_survival(run: Run[SurvivalSettings]) -> SurvivalFit:
    """Fits the survival rates s1 and s2 (Shelton, Carscadden and Hoenig 1992).

    The keywords are the fields of `SurvivalSettings`.

    Example:
        >>> round(fit_survival().estimates["s1"], 3)
        0.417
    """
    settings = run.settings
    fit, fields = analyse(run, survival_model(read_cohorts(run), settings))
    regression = least_squares(fit)
    fields |= _as_least_squares(fit, regression, fields["parameters"])
    for name in RATES:
        if fit.usable and not 0 <= fit.values[name] <= 1:
            run.warn(
                f"{name} is {fit.values[name]:.3g}, which no survival rate can be. --bounded keeps "
                "the rates from 0 to 1."
            )
    observed, predicted = fields["residuals"][["observed", "predicted"]].to_numpy().T
    if settings.errors == "lognormal":
        run.note("With lognormal errors the rates give the median, and r squared is of the logs.")
    return SurvivalFit(
        **fields,
        **_explained(observed, predicted, settings.errors == "lognormal"),
        degrees_of_freedom=regression.degrees_of_freedom,
        residual_standard_error=regression.residual_error,
        surface=_surface(run, fit, fields["parameters"]),
        record=run.record(),
    )


def _as_least_squares(fit: Fit, regression: LeastSquares, table: pd.DataFrame) -> dict[str, Any]:
    """The fields that the degrees of freedom change. The Hessian's intervals become Student's."""
    names, errors = list(fit.problem.names), np.sqrt(np.diag(regression.covariance))
    table = table.assign(standard_error=errors)
    student = (table["interval"] == "Hessian") & table["parameter"].isin(RATES)
    for end, side in (("lower", -1), ("upper", 1)):
        reached = np.clip(fit.estimates + side * regression.quantile * errors, *fit.problem.bounds)
        table[end] = table[end].mask(student, reached)
    return {
        "parameters": table,
        "standard_errors": dict(zip(names, errors.tolist(), strict=True)),
        "covariance": pd.DataFrame(regression.covariance, index=names, columns=names),
    }


def _explained(observed: np.ndarray, predicted: np.ndarray, logs: bool) -> dict[str, Any]:
    """Logs have no natural origin, so both of their r squared are centred."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if logs:
            observed, predicted = np.log([observed, predicted]) - np.log(observed).mean()
        unexplained = np.sum((observed - predicted) ** 2)
        return {
            "r_squared": float(1 - unexplained / np.sum(observed**2)),
            "r_squared_centred": float(1 - unexplained / np.sum((observed - observed.mean()) ** 2)),
        }


def _surface(run: Run[SurvivalSettings], fit: Fit, table: pd.DataFrame) -> pd.DataFrame | None:
    """The likelihood to about four standard errors, with sigma refitted at every point."""
    problem, centre = fit.problem, fit.estimates[:2]
    errors, lower, upper = table[["standard_error", "lower", "upper"]].to_numpy(float)[:2].T
    spread = np.where(np.isfinite(errors), 2 * errors, upper - lower)
    ends = centre + np.outer([-_GRID_REACH, _GRID_REACH], spread)
    if not (fit.usable and np.isfinite(ends).all() and (ends[0] < ends[1]).all()):
        return None
    low, high = np.clip(ends, *problem.bounds[:, :2])
    s1, s2 = (x.ravel() for x in np.meshgrid(*np.linspace(low, high, _GRID_POINTS).T))
    points = problem.to_search(np.column_stack([s1, s2, np.ones_like(s1)]))[:, :2]
    optima = held_at(fit, [0, 1], points, run.plan(1, "Likelihood surface"))
    rise = np.where(optima.converged, optima.nll - fit.nll, np.nan)
    return pd.DataFrame({"s1": s1, "s2": s2, "nll_rise": rise, "likelihood_ratio": np.exp(-rise)})
