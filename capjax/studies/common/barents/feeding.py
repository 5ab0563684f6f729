"""The estimates of cmax and chalf that the forecast draws from."""

from dataclasses import replace
from typing import Any

from capjax.core.errors import FitError
from capjax.core.remarks import Remarks
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.feeding import FeedingData
from capjax.stocks.barents.settings import ForecastSettings
from capjax.studies.common.barents.consumption import consumption_model
from capjax.studies.common.fits import refitting
from capjax.studies.common.fits.analysis import caveats
from capjax.studies.common.fits.outliers import doubt_outliers
from capjax_fitting import fit as fitter
from capjax_kernels.engine import Plan
from capjax_kernels.feeding import Feeding


def estimate_feeding(
    data: FeedingData, settings: ForecastSettings, plan: Plan, remarks: Remarks
) -> tuple[Feeding, dict[str, Any]]:
    """The user's estimates, or else a fit's bootstrap, with an account of where they came from."""
    if data.seasons is None:
        return data.given, {"source": "given", "pairs": len(data.given.cmax)}
    model = consumption_model(data.seasons, settings.response, settings.constraint)
    fit = fitter.fit(model.problem, plan._replace(replicates=1))
    if not fit.usable:
        raise FitError(
            f"no advice, because the consumption fit is of no use. {caveats(model, fit)[0]} "
            "See 'capjax fit consumption', or give --cmax and --chalf"
        )
    if barents.CMAX.unusual(cmax := fit.values["cmax"]):
        remarks.doubt(
            "consumption",
            f"{data.name} gives a cmax of {cmax:.3g}, but "
            f"{replace(barents.CMAX, advice='Check the units of its columns.').fault(cmax)}",
        )
    residuals = model.residuals(fit.values)
    doubt_outliers(remarks, "consumption", model, residuals)
    drawn, failed = fit.estimates[None, :2], 0
    if settings.bootstrap:
        bootstrap = refitting.bootstrap(model, fit, plan, remarks)
        drawn, failed = (
            bootstrap.replicates[["cmax", "chalf"]].dropna().to_numpy(),
            bootstrap.failed,
        )
        if not len(drawn):
            raise FitError("no advice, because every bootstrap refit of the consumption failed")
    origin = {
        "source": "bootstrap" if settings.bootstrap else "fit",
        "pairs": len(drawn),
        "failed": failed,
        "estimates": fit.values,
        "status": fit.status,
        "residuals": residuals,
    }
    return Feeding(drawn[:, 0], drawn[:, 1], settings.response), origin
