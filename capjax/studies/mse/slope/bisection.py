"""``mse slope --tune risk`` and ``biomass``: the largest first TAC for each lambda."""

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.studies.mse.evaluation import run_loop
from capjax.studies.mse.slope.models import Model
from capjax.studies.mse.slope.rules import (
    across,
    loop_of,
    meets_target,
    named,
    rounded,
    whole_stock_kt,
)
from capjax.studies.mse.slope.settings import SlopeSettings
from capjax.studies.mse.statistics import estimates
from capjax_kernels.engine import Plan

_HALVINGS = 12


def bisect(
    settings: SlopeSettings, remarks: Remarks, models: list[Model], plan: Plan
) -> pd.DataFrame:
    """Bisects the first TAC for all lambdas at once, and gives `across` for those that succeed.

    Every step meets the same random numbers. The result is then evaluated on others, so
    that a rule is not judged on the luck that it was tuned to.
    """
    reference = [model for model in models if model.reference]
    gains = list(dict.fromkeys(settings.lambdas))

    def trial(first_tacs: np.ndarray) -> pd.DataFrame:
        rules = named(pd.DataFrame({"lambda": gains, "first_tac_kt": first_tacs}))
        parts = []
        for model in reference:
            scores, _ = run_loop(
                loop_of(model, settings, rules),
                plan._replace(first=settings.replicates),
                rules["rule"].tolist(),
                model.assessment.stock.year + 1,
            )
            parts.append(rules.assign(**{k: v.value for k, v in estimates(scores).items()}))
        return across(pd.concat(parts))

    low, high = np.zeros(len(gains)), np.full(len(gains), whole_stock_kt(reference))
    best = trial(low)
    if not (feasible := meets_target(best, settings)).any():
        raise InputError(
            f"no first TAC meets the target: at 0 kt, risk 3 is {best['risk_3'].min():.1%} and the "
            f"median final SSB {best['final_biomass_median_kt'].max():,.1f} kt in the worst model"
        )
    for _ in range(_HALVINGS):
        middle = rounded((low + high) / 2, digits=4)
        tried = trial(middle)
        met = meets_target(tried, settings)
        low, high = np.where(met, middle, low), np.where(met, high, middle)
        best[met] = tried[met]
    if (high == whole_stock_kt(reference)).any():
        remarks.warn(
            "The target is met even by a first TAC of the whole stock, so it sets no limit."
        )
    if not feasible.all():
        failed = ", ".join(f"{gain:g}" for gain in np.array(gains)[~feasible])
        remarks.warn(f"No first TAC meets the target with lambda {failed}.")
    return best[feasible].reset_index(drop=True)
