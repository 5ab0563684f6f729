"""``mse escapement`` as a function."""

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.studies.mse.escapement import comparison, fitted, history
from capjax.studies.mse.escapement.check import Check
from capjax.studies.mse.escapement.experiment import (
    ADVICES_PER_KNOT,
    Experiment,
    Trial,
    prepare,
)
from capjax.studies.mse.escapement.models import Past, read_inputs
from capjax.studies.mse.escapement.result import NO_FISHING, EscapementResult
from capjax.studies.mse.escapement.settings import EscapementSettings
from capjax.studies.mse.escapement.stress import stress_test
from capjax.studies.mse.escapement.tuning import tune_escapement
from capjax.studies.mse.evaluation import combine
from capjax.studies.run import Run, study
from capjax_kernels import escapement
from capjax_kernels.engine import Plan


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
    if settings.compare_models:
        comparison.require_years(inputs.history)
    sampling = run.plan(settings.posterior, "Sampling")
    experiment, past = prepare(run, inputs, run.plan(settings.replicates, "Closed loop"), sampling)
    checking = run.plan(history.REPLICATES, "History")
    check, conditions = _basis(run, past, checking)
    compared = None
    if settings.compare_models:
        compared = comparison.compare(run, inputs, past, checking, sampling)

    trials = [_fixed_shares(settings), _escapements(run, experiment)]
    tuned = None
    if settings.tune:
        scoring = run.plan(settings.tune_replicates, "Tuning")
        tuned, trial = tune_escapement(experiment, settings, run.remarks, scoring)
        trials.append(trial)
    (fixed, advised, *others), unfished = experiment.trials(trials)
    found, stressed = combine([advised, fixed, *others]), None
    if settings.stress:
        testing = replace(experiment, plan=run.plan(settings.replicates, "Stress tests"))
        stressed = stress_test(testing, trials, found.statistics)
        if failed := stressed.table["failed_trajectories"].max():
            run.warn(
                f"Up to {failed:,} trajectories failed in a stress test, and count as collapses."
            )

    return EscapementResult(
        **found._asdict(),
        limit_kt=settings.blim_kt,
        check=check,
        conditions=conditions,
        experiment=experiment,
        unfished=unfished,
        stressed=stressed,
        tuned=tuned,
        comparison=compared,
        posterior=past.fit and past.fit.summary,
        record=run.record(),
    )


def _basis(run: Run[EscapementSettings], past: Past, plan: Plan) -> tuple[Check, pd.DataFrame]:
    """The operating model's check and its historical years. Says what it assumes, and fails."""
    settings, conditioned = run.settings, past.conditioned
    model = past.models[settings.operating_model]
    if settings.operating_model == "resampled":
        check, table = history.of_resampled(conditioned, settings.blim_kt, plan), conditioned.table
        run.assume(
            "The resampled model assumes that recruitment falls under an SSB of "
            f"{model.life.breakpoint:g} kt (--breakpoint), that the future repeats the history's "
            "years, and that past surveys were right. --operating-model life-cycle estimates "
            "their errors instead."
        )
    else:
        assert past.fit is not None
        check = history.of_fitted(model, past.fit, conditioned, plan)
        table = fitted.conditions_table(past.fit, conditioned, model)
        run.assume(
            "Each trajectory takes one posterior draw of the life-cycle fit, whose priors are "
            "assumed. No year class exceeds the largest that the draw estimates for those years. "
            f"A spawning stock that is wiped out still recruits as {model.life.least:g} kt would."
        )
        run.assume(
            "The cod, maturity and weights are those of historical years. Twice the density "
            f"multiplies the odds of maturing at age 2 by {2**model.crowding.maturing:.2f}, and "
            f"the weight at that age by {2 ** model.crowding.weight[0]:.2f}."
        )
    for doubt in check.doubts():
        run.warn(doubt)
    return check, table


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
