"""``mse slope --tune gradient``: lambda and the first TAC together, and their frontier."""

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.studies.mse.evaluation import naming_faults
from capjax.studies.mse.slope.models import Model
from capjax.studies.mse.slope.rules import loop_of, whole_stock_kt
from capjax.studies.mse.slope.settings import OwnRuleSettings, SlopeSettings
from capjax.studies.mse.tuned import Parameter, Tuning, frontier_rows
from capjax_fitting.tuning import Gradient, Risk, Search, tune
from capjax_kernels.engine import Plan
from capjax_kernels.slope_rule import Setting

TUNED = "tuned rule"


def tune_slope(
    settings: SlopeSettings, remarks: Remarks, models: list[Model], plan: Plan
) -> Tuning:
    """Tunes the rule in the reference models. `plan` has the replicates that score it."""
    reference = [model for model in models if model.reference]
    stock, gains = whole_stock_kt(reference), settings.lambdas
    parameters = {
        "lambda": Parameter("lambda", "lambda {}", min(0, *gains), max(5, *gains)),
        "first-tac": Parameter("first_tac_kt", "a first TAC of {} kt", stock / 200, stock),
        "max-change": Parameter("max_change", "a largest change of {}", 0.05, 1),
    }
    names = settings.tune_parameters or ("lambda", "first-tac")
    tuned = {name: own for name, own in parameters.items() if name in names}
    low, high = (
        Setting(*(getattr(tuned.get(name), end, None) for name in parameters))
        for end in ("low", "high")
    )
    # The start is a low TAC, since a stock that has collapsed gives no gradient.
    start = pd.DataFrame({"lambda": [np.median(gains)], "first_tac_kt": [stock / 30]})
    if "lambda" not in tuned and len(set(gains)) > 1:
        remarks.note(f"The tuning holds lambda at {np.median(gains):g}, the median of --lambdas.")
    loops = [loop_of(model, settings, start) for model in reference]
    risk: Risk = "risk_3"
    limit, own_rule = settings.risk, isinstance(settings, OwnRuleSettings)
    if (target := settings.target_biomass_kt) is not None:
        loops, risk, limit = [replace(loop, limit=target) for loop in loops], "final_risk", 0.5
    gradient: Gradient = settings.gradient or ("differences" if own_rule else "automatic")
    limits, search = settings.limits_around(limit), Search(settings.tune_steps, gradient=gradient)
    with naming_faults([TUNED] * len(limits), reference[0].assessment.stock.year + 1):
        found = tune(loops, low, high, limits, plan, risk=risk, search=search)
    values = {own.column: x for own, x in zip(parameters.values(), found.settings, strict=True)}
    rows = frontier_rows(TUNED, found, values)
    if target is not None:  # They would refer to the target, and not to B_lim.
        rows[["risk_1", "risk_3"]] = np.nan
    tuning = Tuning(rows, risk, limit, {TUNED: list(tuned.values())}, plan.replicates, gradient)
    tuning.remark(remarks)
    return tuning
