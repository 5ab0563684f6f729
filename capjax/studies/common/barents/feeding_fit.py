"""The fit and bootstrap of the cod's feeding, for a forecast."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from capjax.core.errors import FitError
from capjax.core.remarks import Remarks
from capjax.stocks.barents import quantities as barents
from capjax.studies.common.barents.consumption import consumption_model
from capjax.studies.common.fits import refitting
from capjax.studies.common.fits.analysis import caveats
from capjax.studies.common.fits.outliers import doubt_outliers
from capjax_fitting import fit as fitter
from capjax_fitting.consumption import Constraint
from capjax_kernels.engine import Plan


def fit_feeding(
    seasons: pd.DataFrame,
    name: str,
    response: int,
    constraint: Constraint,
    plan: Plan,
    remarks: Remarks,
) -> tuple[np.ndarray, dict[str, Any], pd.DataFrame]:
    """Rows of cmax and chalf, an account of them, and the residuals of the table `name`."""
    model = consumption_model(seasons, response, constraint)
    fit = fitter.fit(model.problem, plan._replace(replicates=1))
    if not fit.usable:
        raise FitError(
            f"no advice, because the consumption fit is of no use. {caveats(model, fit)[0]} "
            "See 'capjax fit consumption', or give --cmax and --chalf"
        )
    if barents.CMAX.unusual(cmax := fit.values["cmax"]):
        remarks.doubt(
            "consumption",
            f"{name} gives a cmax of {cmax:.3g}, but "
            f"{replace(barents.CMAX, advice='Check the units of its columns.').fault(cmax)}",
        )
    residuals = model.residuals(fit.values)
    doubt_outliers(remarks, "consumption", model, residuals)
    drawn, failed = fit.estimates[None, :2], 0
    if plan.replicates:
        bootstrap = refitting.bootstrap(model, fit, plan, remarks)
        drawn, failed = (
            bootstrap.replicates[["cmax", "chalf"]].dropna().to_numpy(),
            bootstrap.failed,
        )
        if not len(drawn):
            raise FitError("no advice, because every bootstrap refit of the consumption failed")
    origin = {
        "source": "bootstrap" if plan.replicates else "fit",
        "pairs": len(drawn),
        "failed": failed,
        "estimates": fit.values,
        "status": fit.status,
    }
    return drawn, origin, residuals
