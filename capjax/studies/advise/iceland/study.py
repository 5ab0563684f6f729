"""``advise iceland`` as a function."""

import math

import numpy as np

from capjax.core.errors import InputError
from capjax.stocks.iceland.assessment import assess
from capjax.stocks.iceland.projection import Inputs, read_inputs
from capjax.studies.advise.iceland import simulation
from capjax.studies.advise.iceland.initial import IcelandInitialAdvice, advise_initial
from capjax.studies.advise.iceland.result import IcelandAdvice
from capjax.studies.advise.iceland.settings import IcelandSettings
from capjax.studies.common import quotas
from capjax.studies.common.iceland import RULE
from capjax.studies.run import Run, study
from capjax_kernels.iceland import Projection

BENCHMARK_EXTRA_CV = 0.3


@study("advise iceland", IcelandSettings)
def advise_iceland(run: Run[IcelandSettings]) -> IcelandAdvice | IcelandInitialAdvice:
    """The Iceland-East Greenland-Jan Mayen capelin quota (WKCAPELIN 3.4 to 3.7).

    The keywords are the fields of `IcelandSettings`. A table is a path or a DataFrame.

    Example:
        >>> advise_iceland(immatures=82.6).tac_kt
        170
    """
    return advise_initial(run) if run.settings.initial else _project(run)


@study("advise iceland", IcelandSettings)
def iceland_forecast(run: Run[IcelandSettings]) -> Projection:
    """The inputs of `capjax_kernels.iceland`, from the keywords of `advise_iceland`.

    Example:
        >>> float(iceland_forecast(winter_kt=900).assessment.biomass.sum())
        900.0
    """
    if run.settings.initial:
        raise InputError("the initial advice has no projection; leave out stage and immatures")
    inputs = read_inputs(run)
    run.pass_on_warnings()
    return inputs.projection


def _project(run: Run[IcelandSettings]) -> IcelandAdvice:
    settings, inputs = run.settings, read_inputs(run)
    stock, taken = inputs.stock, inputs.stock.taken
    further = quotas.still_to_take(settings.catch_kt, taken)
    quotas.check_tail(settings, run.remarks, settings.risk)

    quota, plan = RULE.precise_quota(
        inputs.projection,
        settings.risk,
        settings.method,
        run.plan(settings.replicates, "Quota"),
        settings.wanted_error,
    )
    quotas.check_error(settings, run.remarks, quota.standard_error)
    share = settings.intermediate_share if stock.stage == "intermediate" else 1.0
    remaining = _remaining(share, taken, quota.catch)
    old_rule = _whole(stock.biomass + stock.early - taken - settings.old_escapement_kt)

    catches = np.array([0, remaining, old_rule, *further], float)
    outcomes = simulation.run_scenarios(
        inputs,
        quotas.scenario_names(settings.catch_kt, taken, "old rule"),
        catches,
        settings.method,
        run.plan(settings.replicates, "Scenarios"),
    )
    if settings.method == "integrate":
        outcomes.scenarios["risk"] = RULE.risks(inputs.projection, quota, catches, plan)
    return IcelandAdvice(
        advice_year=None if stock.season is None else stock.season + 1,
        vintages={"surveys": stock.season},
        stage=stock.stage,
        season=stock.season,
        biomass_kt=stock.biomass,
        cv=stock.cv,
        tac_kt=taken + remaining,
        tac_standard_error_kt=share * quota.standard_error,
        computed_tac_kt=taken + quota.catch,
        catch_taken_kt=taken,
        remaining_kt=remaining,
        extra_cv_tac_kt=_with_extra_cv(run, inputs, share),
        old_rule_tac_kt=taken + old_rule,
        standing=inputs.status,
        surveys=stock.surveys,
        scenarios=outcomes.scenarios,
        trajectory=outcomes.trajectory,
        predation=outcomes.predation,
        risk_curve=quotas.risk_curve(quota, taken, reach=1.1 * old_rule + 1),
        replicates=plan.replicates,
        record=run.record(),
    )


def _with_extra_cv(run: Run[IcelandSettings], inputs: Inputs, share: float) -> float | None:
    """The TAC with the benchmark's further factor on the autumn survey, if the run has none."""
    settings, stock = run.settings, inputs.stock
    if not (stock.surveys["kind"] == "autumn").any():
        return None
    if settings.autumn_extra_cv:
        if "calibrated" in inputs.status["feeding"]:
            run.warn(
                "The feeding was calibrated without --autumn-extra-cv, so the two together give "
                "less than the published advice."
            )
        return None
    run.assume(
        f"The benchmark gives the autumn survey a further error with a CV of {BENCHMARK_EXTRA_CV}. "
        "It is left out, because the published advice is only met without it (--autumn-extra-cv)."
    )
    widened = assess(run.variant(autumn_extra_cv=BENCHMARK_EXTRA_CV))
    plan = run.plan(settings.replicates, "With the extra CV")
    projection = inputs.projection._replace(assessment=widened.assessment)
    further = RULE.side_quota(projection, settings.risk, settings.method, plan)
    return stock.taken + _remaining(share, stock.taken, further)


def _remaining(share: float, taken: float, further: int) -> int:
    """What is left to catch when `share` of the whole computed TAC is advised."""
    return _whole(share * (taken + further) - taken)


def _whole(catch: float) -> int:
    """Rounded down to a kilotonne, but not for a rounding error, and not below 0."""
    return max(math.floor(catch + 1e-9), 0)
