"""The quota to a stated precision, with as many refits and replicates as that takes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from capjax.core.quantities import MAX_REFITS
from capjax.studies.advise.barents.settings import BarentsSettings
from capjax.studies.common.barents.simulation import RULE
from capjax_kernels.engine import Plan
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import Forecast
from capjax_kernels.quota import Quota

# The squares of these shares of the standard error add up to less than 1.
_FROM_REPLICATES, _FROM_REFITS = 0.4, 0.8


class Found(NamedTuple):
    """The quota, and the forecast and plan that gave it.

    Attributes:
        origin: Where the forecast's feeding came from.
        error: The quota's standard error. Integrated, it includes the finite bootstrap's part.
    """

    quota: Quota
    forecast: Forecast
    origin: dict[str, Any]
    plan: Plan
    error: float


def find(
    forecast: Forecast,
    feeding_from: Callable[[int], tuple[Feeding, dict[str, Any]]],
    settings: BarentsSettings,
    plan: Plan,
) -> Found:
    """Raises whichever counts the user has not set, until the error is as small as is wanted."""
    refits, wanted = settings.bootstrap, settings.wanted_error
    while True:
        feeding, origin = feeding_from(refits)
        forecast = forecast._replace(feeding=feeding)
        sampled = origin["source"] == "bootstrap" and settings.method == "integrate"
        own = wanted and wanted * (_FROM_REPLICATES if sampled else 1)
        quota, plan = RULE.precise_quota(forecast, settings.risk, settings.method, plan, own)
        part = 0.0
        if sampled:
            size = len(feeding.cmax)
            part = RULE.error_from_sample(forecast, quota, settings.risk, "feeding", size, plan)
        error = math.hypot(quota.standard_error, part)
        fixed = settings.given("bootstrap") or refits >= MAX_REFITS
        if wanted is None or error <= wanted or not sampled or fixed:
            return Found(quota, forecast, origin, plan, error)
        growth = max(math.ceil((part / (_FROM_REFITS * wanted)) ** 2), 2)
        refits = min(refits * growth, MAX_REFITS)
