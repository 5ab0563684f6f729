"""``advise iceland`` as a function."""

import math

import numpy as np

from capjax import quotas
from capjax.iceland import simulation
from capjax.iceland.initial import IcelandInitialAdvice, advise_initial
from capjax.iceland.result import IcelandAdvice
from capjax.iceland.settings import IcelandSettings
from capjax.study import Run, study


@study("advise iceland", IcelandSettings)
def advise_iceland(run: Run[IcelandSettings]) -> IcelandAdvice | IcelandInitialAdvice:
    """The Iceland-East Greenland-Jan Mayen capelin quota (WKCAPELIN 3.4 to 3.7).

    The keywords are the fields of `IcelandSettings`. A table is a path or a DataFrame.

    Example:
        >>> advise_iceland(immatures=82.6).tac_kt
        170
    """
    return advise_initial(run) if run.settings.initial else _project(run)


def _project(run: Run[IcelandSettings]) -> IcelandAdvice:
    settings, inputs = run.settings, simulation.read_inputs(run)
    stock, taken = inputs.stock, inputs.stock.taken
    further = quotas.still_to_take(settings.catch_kt, taken)
    quotas.check_tail(run, settings.risk)

    plan = run.plan(settings.replicates, "Quota")
    quota = simulation.find_quota(inputs.projection, settings.risk, plan)
    share = settings.intermediate_share if stock.stage == "intermediate" else 1.0
    remaining = _whole(share * (taken + quota.catch) - taken)
    old_rule = _whole(stock.biomass + stock.early - taken - settings.old_escapement_kt)

    outcomes = simulation.run_scenarios(
        inputs,
        quotas.scenario_names(settings.catch_kt, taken, "old rule"),
        np.array([0, remaining, old_rule, *further], float),
        run.plan(settings.replicates, "Scenarios"),
    )
    return IcelandAdvice(
        stage=stock.stage,
        season=stock.season,
        biomass_kt=stock.biomass,
        cv=stock.cv,
        tac_kt=taken + remaining,
        tac_standard_error_kt=share * quota.standard_error,
        computed_tac_kt=taken + quota.catch,
        catch_taken_kt=taken,
        remaining_kt=remaining,
        old_rule_tac_kt=taken + old_rule,
        standing=inputs.standing,
        surveys=stock.surveys,
        scenarios=outcomes.scenarios,
        trajectory=outcomes.trajectory,
        predation=outcomes.predation,
        risk_curve=quotas.risk_curve(quota, taken, reach=1.1 * old_rule + 1),
        record=run.record(),
    )


def _whole(catch: float) -> int:
    """Rounded down to a kilotonne, but not for a rounding error, and not below 0."""
    return max(math.floor(catch + 1e-9), 0)
