"""``advise barents`` as a function."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from capjax.stocks.barents.forecast import Inputs, read_inputs
from capjax.studies.advise.barents import influence, life_cycle, other_cvs, precision, sensitivity
from capjax.studies.advise.barents.result import BarentsAdvice
from capjax.studies.advise.barents.settings import BarentsSettings
from capjax.studies.common import quotas
from capjax.studies.common.barents import simulation
from capjax.studies.common.barents.feeding import estimate_feeding
from capjax.studies.run import Run, study
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import Forecast, lattice_of
from capjax_kernels.quota import Quota


@study("advise barents", BarentsSettings)
def advise_barents(run: Run[BarentsSettings]) -> BarentsAdvice:
    """The Barents Sea capelin quota (WKCAPELIN 2.1.8).

    The keywords are the fields of `BarentsSettings`. A table is a path or a DataFrame.

    Example:
        >>> advice = advise_barents(year=2021, cmax=0.1513, chalf=0.01072)
        >>> round(advice.maturing_biomass_kt, 1)
        1435.6
    """
    settings = run.settings
    taken = float(sum(settings.catch_taken_kt.values()))
    further = quotas.still_to_take(settings.catch_kt, taken)
    quotas.check_tail(settings, run.remarks, settings.risk)
    method = _by_life_cycle if settings.assessment == "life-cycle" else _by_benchmark
    inputs, quota, own = method(run, further, taken)
    forecast, stock = inputs.forecast, inputs.stock
    for name in ("advice_by_cv", "advice_by_error"):
        if own.get(name) is not None:
            own[name] = own[name].assign(tac_kt=own[name]["tac_kt"] + (taken or 0))
    own["monthly"] = _from_the_survey(own["monthly"], settings)
    return BarentsAdvice(
        advice_year=inputs.advice_year,
        vintages=inputs.vintages,
        seasons=inputs.feeding.seasons,
        survey_year=stock.year,
        cod_year=inputs.cod_year,
        maturing_biomass_kt=stock.biomass,
        tac_kt=quota.catch + (taken or 0),
        catch_taken_kt=taken,
        remaining_kt=quota.catch,
        risk_curve=quotas.risk_curve(quota, taken, reach=2 * quota.catch),
        maturing_by_age=stock.by_age,
        survey=stock.table,
        maturation_length_cm=stock.length,
        pairs=pd.DataFrame({"cmax": forecast.feeding.cmax, "chalf": forecast.feeding.chalf}),
        **own,
        record=run.record(),
    )


@study("advise barents", BarentsSettings)
def barents_forecast(run: Run[BarentsSettings]) -> Forecast:
    """The inputs of `capjax_kernels.forecast`, from the keywords of `advise_barents`.

    With ``assessment="life-cycle"``, the survey's scale, the mortalities and the feeding have a row
    for each posterior draw. `capjax_kernels.joint.one_draw` keeps those together in a replicate.

    Example:
        >>> forecast = barents_forecast(year=2021, cmax=0.1513, chalf=0.01072)
        >>> round(float(forecast.survey.biomass.sum()), 1)
        1435.6
    """
    settings = run.settings
    if settings.assessment == "life-cycle":
        known = life_cycle.read(run)
        forecast = life_cycle.forecast_of(
            known, settings, run.plan(settings.posterior, "Sampling")
        )[0]
    else:
        inputs, refits = read_inputs(run), run.plan(settings.bootstrap, "Feeding")
        feeding, _ = estimate_feeding(inputs.feeding, settings, refits, run.remarks)
        forecast = inputs.forecast._replace(feeding=feeding)
    run.pass_on_warnings()
    return forecast


def _by_benchmark(
    run: Run[BarentsSettings], further: list[float], taken: float
) -> tuple[Inputs, Quota, dict[str, Any]]:
    """The inputs, the quota, and the result's fields that depend on the method."""
    settings, inputs = run.settings, read_inputs(run)
    quota, forecast, origin, plan, error = precision.find(
        inputs.forecast,
        partial(_feeding, run, inputs),
        settings,
        run.plan(settings.replicates, "Quota"),
    )
    inputs = inputs._replace(forecast=forecast)
    catches = np.array([0.0, quota.catch, *further])
    integrated = settings.method == "integrate"
    ordered, multipliers = lattice_of(forecast) if integrated else (forecast, None)
    scenarios, monthly = simulation.run_scenarios(
        simulation.Scenarios(ordered, catches, settings.blim_kt, multipliers),
        quotas.scenario_names(settings.catch_kt, taken),
        taken,
        run.plan(settings.replicates, "Scenarios"),
    )
    if integrated:
        scenarios["risk"] = simulation.RULE.risks(forecast, quota, catches, plan)
    elif origin["source"] == "bootstrap" and quota.catch > 0:
        at_limit = monthly.loc[monthly["scenario"] == "advice", "q05_kt"].to_numpy()[3:]
        error = math.hypot(error, simulation.bootstrap_error(forecast, at_limit))
    quotas.check_error(settings, run.remarks, error)

    own: dict[str, Any] = {"advice_by_cv": _advice_by_cv(run, inputs, quota)}
    own["sensitivity"], own["influence"] = _drivers(run, inputs, quota)
    own["halving_cv_worth_kt"] = None
    if settings.sensitivity:
        halving = run.plan(settings.replicates, "Quota at half the CV")
        halved = sensitivity.quota_with_half_the_cv(inputs, settings.risk, settings.method, halving)
        own["halving_cv_worth_kt"] = halved - quota.catch
        if quota.risks[0] > settings.risk:
            run.note("No catch is safe, so no small change of an input moves the quota.")
    own |= {"scenarios": scenarios, "monthly": monthly, "replicates": plan.replicates}
    own |= {"tac_standard_error_kt": error, "feeding": origin | {"response": settings.response}}
    return inputs, quota, own


def _by_life_cycle(
    run: Run[BarentsSettings], further: list[float], taken: float
) -> tuple[Inputs, Quota, dict[str, Any]]:
    """The same from the life-cycle model. Its draws leave no normal error to integrate over."""
    settings, known = run.settings, life_cycle.read(run)
    sampling = run.plan(settings.posterior, "Sampling")
    forecast, survey_sd, origin = life_cycle.forecast_of(known, settings, sampling)
    replicates = settings.replicates
    quota, error = life_cycle.find(forecast, settings.risk, run.plan(replicates, "Quota"))
    scenarios, monthly = simulation.run_scenarios(
        simulation.Scenarios(forecast, np.array([0.0, quota.catch, *further]), settings.blim_kt),
        quotas.scenario_names(settings.catch_kt, taken),
        taken,
        run.plan(replicates, "Scenarios"),
        life_cycle.scenario_outcomes,
    )
    others = run.plan(replicates, "Other survey errors")
    inputs = life_cycle.with_forecast(known.inputs, forecast)
    _drivers(run, inputs, quota)
    own: dict[str, Any] = dict.fromkeys(("sensitivity", "halving_cv_worth_kt"))
    own |= {"scenarios": scenarios, "monthly": monthly, "replicates": replicates}
    own |= {"tac_standard_error_kt": error, "feeding": origin | {"response": 3}}
    own["advice_by_error"] = life_cycle.advice_by_error(
        forecast, quota.catch, survey_sd, settings, others
    )
    return inputs, quota, own


def _feeding(
    run: Run[BarentsSettings], inputs: Inputs, refits: int
) -> tuple[Feeding, dict[str, Any]]:
    """The fit and the forecast each take seconds to compile, so they do that side by side."""
    settings, ones = run.settings, np.ones(max(refits, 1))
    alike = inputs.forecast._replace(feeding=Feeding(0.1 * ones, 0.01 * ones, settings.response))
    trial = partial(simulation.try_out, alike, settings.blim_kt, settings.method)
    plan = run.plan(refits, "Feeding")
    meanwhile = partial(run.compiling_meanwhile, trial)
    return estimate_feeding(inputs.feeding, settings, plan, run.remarks, meanwhile)


def _advice_by_cv(run: Run[BarentsSettings], inputs: Inputs, quota: Quota) -> pd.DataFrame | None:
    """Says what the CV stands for, and for the default one gives the advice under others."""
    settings, survey = run.settings, inputs.forecast.survey
    if inputs.stock.replicated:
        return None
    biomass = survey.biomass.mean(axis=0)
    if not biomass[:-1].any():
        run.note(
            f"The maturing biomass has no ages, so {survey.cv[-1]:g} is the CV of its total. That "
            "is more uncertain than the same CV at each age, where errors partly cancel."
        )
        return None
    run.assume(
        "The survey's errors are independent between ages, so the CV of its total is "
        f"{other_cvs.total_cv(biomass, survey.cv):.3f}."
    )
    if settings.given("cv", "cv_table"):
        return None
    run.assume(
        f"A CV of {survey.cv[0]:g} at each age is the practice that the benchmark replaced with "
        "the mean CVs of the last five surveys. Those are not printed; give them as --cv-table."
    )
    plan = run.plan(settings.replicates, "Other CVs")
    return other_cvs.advice_by_cv(
        inputs.forecast, quota.catch, settings.risk, settings.method, plan
    )


def _drivers(
    run: Run[BarentsSettings], inputs: Inputs, quota: Quota
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The sensitivities and the largest cells, if asked for. A decisive cell is always named."""
    settings, cells = run.settings, influence.largest_cells(inputs)
    decisive = influence.decisive(cells)
    if not (settings.sensitivity or decisive.any()):
        return None, None
    plan = run.plan(settings.replicates, "Sensitivities")
    slopes = sensitivity.sensitivities(inputs, quota, settings.risk, plan)
    cells = influence.with_effects(cells, slopes)
    for cell in cells[decisive].to_dict("records"):
        table = cell["table"]
        name = "survey.ages" if table == "survey" else "cod.number_billion"
        run.doubt(name, influence.in_words(cell, run.source(table).name))
    return (slopes, cells) if settings.sensitivity else (None, None)


def _from_the_survey(monthly: pd.DataFrame, settings: BarentsSettings) -> pd.DataFrame:
    """After a spawning survey, the first of its month stands for its date, and no earlier one."""
    if (start := settings.survey_date) is None:
        return monthly
    first, *later = simulation.DATES[2 + start.month :]
    kept = monthly[monthly["date"].isin([first, *later])].reset_index(drop=True)
    return kept.replace({"date": {first: f"{start.day} {first.split()[1]}"}})
