"""``mse escapement`` as a function."""

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.studies.mse.escapement import history
from capjax.studies.mse.escapement.experiment import (
    ADVICES_PER_KNOT,
    Experiment,
    Trial,
    prepare,
    read_inputs,
)
from capjax.studies.mse.escapement.result import NO_FISHING, EscapementResult
from capjax.studies.mse.escapement.settings import EscapementSettings
from capjax.studies.mse.escapement.stress import stress_test
from capjax.studies.mse.evaluation import combine
from capjax.studies.run import Run, study
from capjax_kernels import escapement


@study("mse escapement", EscapementSettings)
def mse_escapement(run: Run[EscapementSettings]) -> EscapementResult:
    """Tests escapements for the Barents Sea capelin in a closed loop (WKCAPELIN section 4).

    The keywords are the fields of `EscapementSettings`. A table is a path or a DataFrame. To test
    a rule of your own, call `with_rule` on the result.

    Example:
        >>> test = mse_escapement(escapement_kt=[100, 200])  # doctest: +SKIP
    """
    settings = run.settings
    inputs = read_inputs(run)
    experiment, conditioned = prepare(run, inputs, run.plan(settings.replicates, "Closed loop"))
    check = history.check(conditioned, settings.blim_kt, run.plan(history.REPLICATES, "History"))

    trials = [_fixed_shares(settings), _escapements(run, experiment)]
    (fixed, advised), unfished = experiment.trials(trials)
    found, stressed = combine([advised, fixed]), None
    if settings.stress:
        testing = replace(experiment, plan=run.plan(settings.replicates, "Stress tests"))
        stressed = stress_test(testing, trials, found.statistics)
        if failed := stressed.table["failed_trajectories"].max():
            run.warn(
                f"Up to {failed:,} trajectories failed in a stress test, and count as collapses."
            )

    run.warn(
        "An exploration, not ICES advice. It assumes that recruitment falls under an SSB of "
        f"{settings.breakpoint_kt:g} kt (--breakpoint), that the future repeats the history's "
        "years, and that past surveys were right."
    )
    for doubt in check.doubts():
        run.warn(doubt)
    return EscapementResult(
        **found._asdict(),
        limit_kt=settings.blim_kt,
        check=check,
        conditions=conditioned.table,
        experiment=experiment,
        unfished=unfished,
        stressed=stressed,
        record=run.record(),
    )


def _fixed_shares(settings: EscapementSettings) -> Trial:
    names = [NO_FISHING, *(f"{100 * share:g}% of survey" for share in settings.fraction)]
    rules = pd.DataFrame({"rule": names, "escapement_kt": np.nan})
    return Trial(escapement.fraction_rule, np.array([0, *settings.fraction], float), rules)


def _escapements(run: Run[EscapementSettings], experiment: Experiment) -> Trial:
    levels = sorted(run.settings.escapement_kt)
    rules = pd.DataFrame({"rule": [f"{level:g} kt" for level in levels], "escapement_kt": levels})
    if run.settings.advice == "full":
        # One replicate at a time: its inner ones fill the vectors, and closed years end early.
        return Trial(escapement.full_rule, np.array(levels), rules, parallel=1)
    run.assume("The advice is interpolated in a table; --advice full computes every year's.")
    tables = experiment.tables(levels, run.plan(ADVICES_PER_KNOT, "Table of advice"))
    return Trial(escapement.tabulated_rule, tables, rules)
