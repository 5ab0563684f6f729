"""``mse slope`` as a function."""

from collections.abc import Hashable
from inspect import Parameter
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.studies.mse.evaluation import Evaluation, combine, evaluate
from capjax.studies.mse.slope.bisection import bisect
from capjax.studies.mse.slope.gradient import TUNED, tune_slope
from capjax.studies.mse.slope.models import Model, read_models
from capjax.studies.mse.slope.result import SlopeEvaluation
from capjax.studies.mse.slope.rules import across, grid, loop_of, meets_target
from capjax.studies.mse.slope.settings import OwnRuleSettings, SlopeSettings
from capjax.studies.run import Run, study, with_keywords
from capjax_kernels.slope_model import Rule
from capjax_kernels.slope_rule import Setting

_CURVE_POINTS = 101


@with_keywords(
    SlopeSettings,
    SlopeEvaluation,
    Parameter("rule", Parameter.KEYWORD_ONLY, default=None, annotation="Rule | None"),
)
def mse_slope(
    settings: SlopeSettings | None = None, /, *, rule: Rule | None = None, **options: Any
) -> SlopeEvaluation:
    """Tests the survey-slope rule of Butterworth and Rademeyer in a closed loop.

    The keywords are the fields of `SlopeSettings`. A table is a path or a DataFrame.

    The first TAC stands for last year's in the rule's first year, in the limit on change too.
    Selectivity S is the mean F at age over its largest value. After a share t of the year,
    N exp(-t M) (1 - t S F) fish are present. R0 is always fitted, on logs, and so are steepness and
    sigma where an operating model leaves them empty. One that names no assessment is run on each.

    A survey's ln q is the mean of ln(index / biomass). Its rho comes from regressing each residual
    on the one before, within 0.95 of 0, and its errors go on from the last residual. A survey of
    biomass sees all fish from ``first_age`` to ``last_age``, or with ``of_ssb`` only the mature
    ones, as does a Lowestoft fleet with the ages ``-1 -1``. In a survey of numbers at age,
    selectivity is each age's geometric mean of index over N. A missed survey, past or future,
    repeats its last index. With `starts`, the surveys' q, sigma and rho stay those of `stock`.

    There may be 10 surveys and 50 operating models. Compiling takes longer with more ages.

    Args:
        rule: A JAX function ``rule(setting, log_indices, last_tac, year)`` that gives the TAC in
            kt, in place of the slope rule. `setting` has ``gain`` (lambda), ``first_tac`` and
            ``max_change``. `log_indices` are by survey and year, oldest first: `window` years that
            end `lag` years back. `year` counts from 0 in the rule's first year.

    Example:
        >>> len(mse_slope().summary)
        20
    """
    if rule is None:
        return _with_slope_rule(settings, **options)
    return _with_own_rule(
        **{**(settings.as_given() if settings else {}), **SlopeSettings.by_field(options)},
        rule=rule,
    )


def evaluate_slope(run: Run[SlopeSettings]) -> SlopeEvaluation:
    """Conditions the operating models, tunes the rules if asked to, and runs each in each."""
    settings = run.settings
    models = read_models(run, run.plan(1, "Recruitment"))
    if isinstance(settings, OwnRuleSettings):
        _check_rule(settings, models[0])
    bisected = tuned = None
    if settings.tune in ("risk", "biomass"):
        plan = run.plan(settings.replicates, "Tuning")
        bisected = bisect(settings, run.remarks, models, plan)
    rules = grid(settings, models[0]) if bisected is None else bisected.iloc[:, :3]
    if settings.tune == "gradient":
        plan = run.plan(settings.tune_replicates, "Tuning")
        tuned = tune_slope(settings, run.remarks, models, plan)
        rules = rules.assign(max_change=settings.max_change)
        rules = pd.concat([rules, tuned.rules[rules.columns]], ignore_index=True)
    first_year = models[0].assessment.stock.year + 1
    evaluation = combine(
        [
            evaluate(
                loop_of(model, settings, rules),
                run.plan(settings.replicates, model.name),
                rules.assign(model=model.name)[["model", *rules.columns]],
                first_year,
            )
            for model in models
        ]
    )
    _warn_of_interim(run.remarks, evaluation, models[0])
    reference = evaluation.statistics["model"].isin([m.name for m in models if m.reference])
    summary = across(evaluation.statistics[reference])
    chosen = _chosen(settings, run.remarks, summary if bisected is None else bisected)
    if tuned is not None and tuned.met:
        chosen = TUNED
    limits = {model.name: model.assessment.limit_kt for model in models}
    assessments = {m.assessment.stock.label: m.assessment for m in models}
    return SlopeEvaluation(
        **evaluation._asdict(),
        limit_kt=limits if len(set(limits.values())) > 1 else limits[models[0].name],
        first_rule_year=first_year + settings.interim_years,
        summary=summary,
        chosen=chosen,
        tuning=bisected,
        tuned=tuned,
        models=pd.DataFrame([_described(model) for model in models]),
        surveys=_stacked({k: a.observation.estimates for k, a in assessments.items()}),
        survey_history=_stacked({k: a.observation.history for k, a in assessments.items()}),
        recruits=_stacked({k: a.pairs for k, a in assessments.items()}),
        curves=pd.concat([_curve(model) for model in models], ignore_index=True),
        record=run.record(),
    )


_with_slope_rule = study("mse slope", SlopeSettings)(evaluate_slope)
_with_own_rule = study("mse slope", OwnRuleSettings)(evaluate_slope)


def _check_rule(settings: OwnRuleSettings, model: Model) -> None:
    """Traces the rule alone, so that its mistakes show before the loop wraps them."""
    number = jax.ShapeDtypeStruct((), np.float64)
    indices = jax.ShapeDtypeStruct((len(model.operating.surveys.rho), settings.window), np.float64)
    if not isinstance(settings.rule, Hashable):
        raise InputError("rule must be hashable, as functions are")
    try:
        tac = jax.eval_shape(
            settings.rule, Setting(number, number, number), indices, number, np.int32(0)
        )
    except TypeError as error:
        raise InputError(
            "rule(setting, log_indices, last_tac, year) must be a JAX function, with jnp.where "
            f"for if: {str(error).splitlines()[0]}"
        ) from error
    if getattr(tac, "shape", None) != ():
        raise InputError(f"rule must return one number, the TAC in kt, and not {tac}")


def _chosen(settings: SlopeSettings, remarks: Remarks, summary: pd.DataFrame) -> str | None:
    """The rule with the highest catch among those that meet the target."""
    acceptable = summary[meets_target(summary, settings)]
    if acceptable.empty:
        return None
    best = acceptable.sort_values("mean_catch_kt", kind="stable").iloc[-1]
    gains = settings.lambdas
    at_an_end = len(gains) > 1 and best["lambda"] in (min(gains), max(gains))
    if settings.tune in ("risk", "biomass") and at_an_end:
        remarks.note("The best lambda is at an end of --lambdas, so one beyond it may do better.")
    return str(best["rule"])


def _warn_of_interim(remarks: Remarks, evaluation: Evaluation, model: Model) -> None:
    catches, yearly = model.operating.interim_catch, evaluation.yearly
    planned = pd.Series(catches, model.assessment.stock.year + 1 + np.arange(len(catches)))
    short = yearly["catch_q05_kt"] < 0.999 * planned.reindex(yearly["year"]).to_numpy(float)
    if short.any():
        remarks.warn(
            f"The interim catch of {years.spans(yearly.loc[short, 'year'])} is capped by "
            "--max-harvest in 5% of replicates or more."
        )


def _described(model: Model) -> dict[str, Any]:
    parameters = model.operating.parameters
    return {
        "model": model.name,
        "reference": model.reference,
        "steepness": parameters.steepness.mean(),
        "r0_millions": parameters.r0.mean(),
        "ssb0_kt": parameters.ssb0.mean(),
        "recruit_sigma": model.curve.sigma,
        "m_factor": parameters.m.mean() / model.assessment.schedule.m.mean(),
        "limit_kt": model.assessment.limit_kt,
    }


def _curve(model: Model) -> pd.DataFrame:
    ssb = np.linspace(0, 1.1 * model.assessment.pairs["ssb_kt"].to_numpy().max(), _CURVE_POINTS)
    recruits = model.curve.recruits(ssb)
    return pd.DataFrame({"model": model.name, "ssb_kt": ssb, "recruits_millions": recruits})


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, with a column `assessment` if there are several."""
    stacked = pd.concat(tables, names=["assessment", None])
    return stacked.reset_index(0, drop=len(tables) == 1).reset_index(drop=True)
