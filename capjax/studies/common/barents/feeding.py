"""The estimates of cmax and chalf that the forecast draws from."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.core.result_cache import remembered
from capjax.stocks.barents.feeding import FeedingData
from capjax.stocks.barents.settings import ForecastSettings
from capjax_kernels.engine import Plan
from capjax_kernels.feeding import Feeding


def estimate_feeding(
    data: FeedingData,
    settings: ForecastSettings,
    plan: Plan,
    remarks: Remarks,
    meanwhile: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> tuple[Feeding, dict[str, Any]]:
    """The user's estimates, or else a fit's bootstrap, with an account of where they came from.

    Args:
        plan: Its replicates are the bootstrap's refits, and may be none.
        meanwhile: Gives the context in which the fit runs, if it was not kept from before.
    """
    if (seasons := data.seasons) is None:
        return data.given, {"source": "given", "pairs": len(data.given.cmax)}
    model = data.name, settings.response, settings.constraint

    def fit() -> dict[str, Any]:
        from capjax.studies.common.barents.feeding_fit import fit_feeding

        own = Remarks()
        with meanwhile():
            drawn, origin, residuals = fit_feeding(seasons, *model, plan, own)
        return {
            "drawn": drawn.T.tolist(),
            "origin": origin,
            "residuals": residuals.to_dict("list"),
            "remarks": own.as_lists(),
        }

    platforms = [device.platform for device in plan.devices[:1]]
    found = remembered([seasons.to_dict("list"), model, plan.seed, plan.replicates, platforms], fit)
    remarks.extend(*found["remarks"])
    cmax, chalf = np.array(found["drawn"])
    origin = found["origin"] | {"residuals": pd.DataFrame(found["residuals"])}
    return Feeding(cmax, chalf, settings.response), origin
