"""The pairs of cmax and chalf that the forecast draws from."""

from dataclasses import replace
from typing import Any

import numpy as np

from capjax.core.errors import FitError
from capjax.reading import Column, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.seasons import consumption_model, read_seasons
from capjax.stocks.barents.settings import ForecastSettings
from capjax.stocks.replicates import read_replicates
from capjax.studies.common.fits import refitting
from capjax.studies.common.fits.analysis import caveats
from capjax.studies.common.fits.outliers import doubt_outliers
from capjax.studies.run import Run
from capjax_fitting import fit as fitter
from capjax_kernels.feeding import Feeding

PAIRS = Schema(
    "feeding parameters",
    (
        Column("cmax", barents.CMAX, blank_ok=True),
        Column("chalf", barents.CHALF, blank_ok=True),
        Column("response", barents.RESPONSE, required=False),
    ),
    checks=(screening.overall("cmax", replace(barents.CMAX, possible=(0.001, 10))),),
)


def feeding_pairs(run: Run[ForecastSettings]) -> tuple[Feeding, dict[str, Any]]:
    """The user's pairs, or else a fit's bootstrap, with an account of where they came from."""
    settings = run.settings
    if settings.cmax is not None:
        pairs, origin = np.array([[settings.cmax, settings.chalf]]), {"source": "given"}
    elif settings.pairs is not None:
        pairs, origin = _given(run), {"source": "given"}
    else:
        return _fitted(run)
    if settings.response == 3 and barents.SQUARED_CHALF.unusual(chalf := np.median(pairs[:, 1])):
        run.doubt(
            "chalf",
            f"The feeding has a chalf of {chalf:.3g}, but {barents.SQUARED_CHALF.fault(chalf)}",
        )
    return Feeding(pairs[:, 0], pairs[:, 1], settings.response), {**origin, "pairs": len(pairs)}


def _given(run: Run[ForecastSettings]) -> np.ndarray:
    table, response = read_replicates(run, "pairs", PAIRS), run.settings.response
    run.refuse(
        "pairs",
        table.filter(["response"]) != response,
        f"the pair is not of type {response}, and chalf differs between the types; set --response",
    )
    return table[["cmax", "chalf"]].to_numpy()


def _fitted(run: Run[ForecastSettings]) -> tuple[Feeding, dict[str, Any]]:
    settings = run.settings
    seasons = read_seasons(run, "consumption")
    model = consumption_model(seasons, settings.response, settings.constraint)
    fit = fitter.fit(model.problem, run.plan(1, "Fitting"))
    if not fit.usable:
        raise FitError(
            f"no advice, because the consumption fit is of no use. {caveats(model, fit)[0]} "
            "See 'capjax fit consumption', or give --cmax and --chalf"
        )
    if barents.CMAX.unusual(cmax := fit.values["cmax"]):
        run.doubt(
            "consumption",
            f"{run.source('consumption').name} gives a cmax of {cmax:.3g}, but "
            f"{replace(barents.CMAX, advice='Check the units of its columns.').fault(cmax)}",
        )
    residuals = model.residuals(fit.values)
    doubt_outliers(run, "consumption", model, residuals)
    pairs, failed = fit.estimates[None, :2], 0
    if settings.bootstrap:
        bootstrap = refitting.bootstrap(run, model, fit, settings.bootstrap)
        pairs, failed = (
            bootstrap.replicates[["cmax", "chalf"]].dropna().to_numpy(),
            bootstrap.failed,
        )
        if not len(pairs):
            raise FitError("no advice, because every bootstrap refit of the consumption failed")
    origin = {
        "source": "bootstrap" if settings.bootstrap else "fit",
        "pairs": len(pairs),
        "failed": failed,
        "estimates": fit.values,
        "status": fit.status,
        "residuals": residuals,
    }
    return Feeding(pairs[:, 0], pairs[:, 1], settings.response), origin
