"""``mse iceland`` as a function."""

import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.stocks.iceland.predation import read_model
from capjax.studies.mse.iceland import conclusions, samples
from capjax.studies.mse.iceland.conditioning import condition
from capjax.studies.mse.iceland.experiment import loops
from capjax.studies.mse.iceland.history import read_history
from capjax.studies.mse.iceland.performance import measure, simulate
from capjax.studies.mse.iceland.result import IcelandEvaluation
from capjax.studies.mse.iceland.rules import list_rules
from capjax.studies.mse.iceland.settings import IcelandLoopSettings
from capjax.studies.mse.settings import size_problem
from capjax.studies.run import Run, study


@study("mse iceland", IcelandLoopSettings)
def mse_iceland(run: Run[IcelandLoopSettings]) -> IcelandEvaluation:
    """The Icelandic sequence of advice in a closed loop (WKCAPELIN, annex 5).

    The keywords are the fields of `IcelandLoopSettings`. A table is a path or a DataFrame.

    Example:
        >>> mse_iceland().answers.loc[0, ["model", "option"]].tolist()
        ['base', 'weight 1/6']
    """
    settings, history, rules = run.settings, read_history(run), list_rules(run.settings)
    if problem := size_problem(settings.replicates, len(rules), settings.years):
        raise InputError(problem)
    conditioning = condition(history, settings, run.remarks)
    route, predation, status = read_model(run)
    predation_status = "given" if set(status.values()) == {"given"} else "assumed"

    # The side jobs are short, so they show no progress and keep no checkpoints.
    side = run.plan(settings.replicates, "")._replace(progress=None, checkpoints=None)
    cases = dict(loops(settings, conditioning, rules, route, predation, side))
    parts = []
    for case, loop in cases.items():
        plan = run.plan(settings.replicates, f"Model: {case.model}")
        keys = pd.DataFrame([{**case._asdict(), "predation": predation_status}])
        keys = keys.merge(rules, how="cross")
        parts.append([keys.join(table) for table in measure(*simulate(loop, plan))])
    statistics, differences = (
        pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)
    )

    worms, checks = {}, {}
    for (model, *_), loop in cases.items():
        if not model.endswith((conclusions.UNNOTICED, conclusions.ERRORS)):
            worms[model] = seasons = samples.first_trajectories(loop, rules["rule"], side)
            checks[model] = samples.check_advice(loop, rules["rule"], seasons, settings.risk, side)
    check = pd.concat(checks, names=["model"]).reset_index("model")
    samples.report_gaps(run.remarks, check)
    _remark(run.remarks, statistics, len(history.seasons))
    limits, mark = (settings.risk, settings.cut_limit), {"predation": predation_status}
    return IcelandEvaluation(
        statistics=statistics,
        differences=differences,
        answers=conclusions.answer(statistics, *limits).assign(**mark),
        conclusions=conclusions.conclude(statistics, differences, *limits).assign(**mark),
        conditioning=conditioning.table,
        history=history.seasons,
        worms=worms[conclusions.BASE].drop(columns="balance").assign(**mark),
        advice_check=check.reset_index(drop=True).assign(**mark),
        standing=status,
        record=run.record(),
    )


def _remark(remarks: Remarks, statistics: pd.DataFrame, seasons: int) -> None:
    remarks.assume(
        f"The stock and its surveys' errors are estimated from {seasons} seasons. The Monte Carlo "
        "errors leave out the uncertainty of those estimates."
    )
    remarks.assume(
        "Each season has one winter survey. The surveys' errors are independent of each other, of "
        "the stock and of other seasons, and the immature index has the autumn survey's error."
    )
    remarks.assume(
        "The final TAC is taken in full, unless the fish are not there. The initial rule is "
        "assumed: WKCAPELIN does not give it."
    )
    if failed := statistics["failed_trajectories"].max():
        remarks.warn(
            f"Up to {failed:,} trajectories of a rule gave NaN or infinity. Each counts as having "
            "no catch, an SSB under B_lim and a cut in every season (failed_trajectories)."
        )
