"""``advise iceland`` as a function."""

import math

import numpy as np
import pandas as pd

from capjax.errors import InputError
from capjax.iceland import simulation
from capjax.iceland.initial import IcelandInitialAdvice, advise_initial
from capjax.iceland.result import IcelandAdvice
from capjax.iceland.settings import IcelandSettings
from capjax.study import Run, study

_FEWEST_IN_TAIL = 50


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
    if (least := min(settings.catch_kt, default=taken)) < taken:
        raise InputError(
            f"--catch {least:g} is a whole season's catch, and {taken:g} kt is already taken"
        )
    if settings.replicates * settings.risk < _FEWEST_IN_TAIL:
        run.warn(
            f"{settings.replicates:,} replicates are too few to measure a risk of "
            f"{settings.risk:g}; raise --replicates."
        )

    plan = run.plan(settings.replicates, "Quota")
    quota = simulation.find_quota(inputs.projection, settings.risk, plan)
    share = settings.intermediate_share if stock.stage == "intermediate" else 1.0
    remaining = _whole(share * (taken + quota.catch) - taken)
    old_rule = _whole(stock.biomass + stock.early - taken - settings.old_escapement_kt)

    names = ["no further catch" if taken else "no catch", "advice", "old rule"]
    outcomes = simulation.run_scenarios(
        inputs,
        names + [f"{catch:g} kt" for catch in settings.catch_kt],
        np.array([0, remaining, old_rule, *(catch - taken for catch in settings.catch_kt)], float),
        run.plan(settings.replicates, "Scenarios"),
    )
    shown = max(int(np.searchsorted(quota.risks, 0.5)), math.ceil(1.1 * old_rule), 100) + 1
    risks = quota.risks[:shown]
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
        risk_curve=pd.DataFrame({"catch_kt": taken + np.arange(len(risks)), "risk": risks}),
        record=run.record(),
    )


def _whole(catch: float) -> int:
    """Rounded down to a kilotonne, but not for a rounding error, and not below 0."""
    return max(math.floor(catch + 1e-9), 0)
