"""``mse escapement --tune``: the escapement alone, and with the rule's other parameters."""

from typing import Any, cast

import jax
import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.studies.mse.escapement.experiment import ADVICES_PER_KNOT, FIRST_YEAR, Experiment, Trial
from capjax.studies.mse.escapement.tuning_settings import EscapementTuning
from capjax.studies.mse.evaluation import naming_faults
from capjax.studies.mse.tuned import Parameter, Tuning, frontier_rows
from capjax_fitting.tuning import Gradient, Risk, Search, Tuned, tune
from capjax_kernels.adjusted_rule import Adjusted, adjusted_rule
from capjax_kernels.closed_loop import Loop
from capjax_kernels.engine import Plan
from capjax_kernels.escapement import Table
from capjax_kernels.tac_limits import Limited, Limits

Setting = tuple[Adjusted, Limits]

RULE = Limited(adjusted_rule)
LEVELS_KT = np.array([10.0, 35.0, 68.0, 120.0, 200.0, 400.0, 800.0])
"""The escapements between which the advice is interpolated."""

PARAMETERS = {
    "escapement": Parameter("escapement_kt", "an escapement of {} kt", LEVELS_KT[0], LEVELS_KT[-1]),
    "share": Parameter("share", "{} times the advice", 0.25, 2),
    "cap": Parameter("cap_kt", "a cap of {} kt", 100, 20_000, "no cap"),
    "minimum-quota": Parameter(
        "minimum_quota_kt", "a minimum quota of {} kt", 0, 100, "no minimum quota"
    ),
    "max-change": Parameter("max_change", "a largest change of {}", 0.1, 1, "no limit on change"),
}
START = {"escapement": 200.0, "share": 1.0, "cap": 1500.0, "minimum-quota": 0.0, "max-change": 0.7}

_RISKS: dict[str, Risk] = {
    "added": "added_risk",
    "when-open": "risk_when_open",
    "risk-1": "risk_1",
    "risk-3": "risk_3",
}


def tune_escapement(
    experiment: Experiment, settings: EscapementTuning, remarks: Remarks, plan: Plan
) -> tuple[Tuning, Trial]:
    """Tunes both kinds of rule to each limit. `plan` has the replicates that score them.

    Returns:
        The tuning, and its rules for the limit that was asked for, to test beside the others.
    """
    minimum, cap, change = map(float, experiment.limits)
    held = START | {"cap": cap, "minimum-quota": minimum, "max-change": change}
    together, ranges = _together(settings), _ranges(minimum, cap)
    kinds = {"tuned escapement": ["escapement"]}
    if len(together) > 1:
        kinds["tuned rule"] = together
    # The limit on change starts to apply at the first kilotonne, so the next TAC jumps there.
    jumps = np.isfinite(change) or "max-change" in together
    gradient: Gradient = settings.gradient or ("differences" if jumps else "automatic")
    if jumps and gradient == "automatic":
        remarks.warn("Automatic gradients miss the jump in a limit on change, and may lose catch.")

    tables = experiment.tables(LEVELS_KT.tolist(), plan._replace(replicates=ADVICES_PER_KNOT))
    risk = _RISKS[settings.tune_risk]
    limits = settings.limits_around(settings.risk_limit)
    search = Search(settings.tune_steps, gradient=gradient)

    def best(kind: str) -> Tuned:
        # A parameter is held by equal bounds, so that both kinds share their compiled search.
        fixed = {name: ranges[name]._replace(low=held[name], high=held[name]) for name in together}
        low, high = bounds(fixed | {name: ranges[name] for name in kinds[kind]})
        start = as_setting(held | {name: START[name] for name in kinds[kind]}, tables)
        with naming_faults([kind] * len(limits), FIRST_YEAR):
            loop = loop_of(experiment, start)
            return tune(loop, low, high, limits, plan, risk=risk, search=search)

    alone, *others = map(best, kinds)
    # The escapement alone is one of the fuller rules too, and a local search may end under it.
    found = [alone, *(other.or_better(alone) for other in others)]
    rows = [
        frontier_rows(kind, own, _columns(*own.settings))
        for kind, own in zip(kinds, found, strict=True)
    ]
    tuning = Tuning(
        pd.concat(rows, ignore_index=True),
        risk,
        settings.risk_limit,
        {kind: [ranges[name] for name in names] for kind, names in kinds.items()},
        plan.replicates,
        gradient,
    )
    tuning.remark(remarks)
    remarks.assume("A tuned rule's advice is interpolated in tables, also between escapements.")
    at = limits.index(settings.risk_limit)
    values = jax.tree.map(lambda *x: np.stack(x)[:, at], *(own.settings for own in found))
    rules = pd.DataFrame({"rule": list(kinds), "escapement_kt": np.nan})
    return tuning, Trial(RULE, values, rules, limited=True)


def as_setting(values: dict[str, float], tables: Table | None = None) -> Setting:
    """A setting of the rule from values by name or, without tables, a bound for those named."""
    named: Any = dict.fromkeys(PARAMETERS) | values
    levels: Any = None if tables is None else LEVELS_KT
    return (
        Adjusted(named["escapement"], named["share"], levels, cast(Table, tables)),
        Limits(named["minimum-quota"], named["cap"], named["max-change"]),
    )


def bounds(parameters: dict[str, Parameter]) -> tuple[Setting, Setting]:
    """The lower and the upper bounds of the parameters that are named."""
    return (
        as_setting({name: own.low for name, own in parameters.items()}),
        as_setting({name: own.high for name, own in parameters.items()}),
    )


def loop_of(experiment: Experiment, setting: Setting) -> Loop:
    """The closed loop of the rule, with one setting."""
    return experiment.loop(RULE, jax.tree.map(lambda leaf: np.asarray(leaf)[None], setting))


def _together(settings: EscapementTuning) -> list[str]:
    default = [name for name in settings.untouched() if name != "max-change"]
    return [name for name in PARAMETERS if name in (settings.tune_parameters or default)]


def _ranges(minimum: float, cap: float) -> dict[str, Parameter]:
    """A tuned cap stays above the user's minimum quota, and a tuned minimum under their cap."""
    caps, minima = PARAMETERS["cap"], PARAMETERS["minimum-quota"]
    return PARAMETERS | {
        "cap": caps._replace(low=max(caps.low, minimum), high=max(caps.high, minimum)),
        "minimum-quota": minima._replace(high=min(minima.high, cap)),
    }


def _columns(rule: Adjusted, limits: Limits) -> dict[str, np.ndarray]:
    values = rule.escapement, rule.share, limits.cap, limits.minimum, limits.change
    return {p.column: np.asarray(x) for p, x in zip(PARAMETERS.values(), values, strict=True)}
