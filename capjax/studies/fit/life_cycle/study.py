"""``fit life-cycle`` as a function."""

from typing import Any

from capjax.stocks.barents.life_cycle import read_history
from capjax.stocks.barents.seasons import with_history
from capjax.studies.common.barents.life_cycle import SAMPLER, Draws, fit_history, model_of
from capjax.studies.fit.life_cycle import retrospective, tables
from capjax.studies.fit.life_cycle.influence import influence
from capjax.studies.fit.life_cycle.result import LifeCycleFit
from capjax.studies.fit.life_cycle.settings import LifeCycleSettings
from capjax.studies.run import Run, study


@study("fit life-cycle", LifeCycleSettings)
def fit_life_cycle(run: Run[LifeCycleSettings]) -> LifeCycleFit:
    """Fits survival, the cod's feeding and each survey's error in one model, by NUTS.

    The keywords are the fields of `LifeCycleSettings`. A table is a path or a DataFrame.

    Example:
        >>> fit = fit_life_cycle()
        >>> round(fit.estimates["survey_sd"], 1), fit.doubtful_surveys[0]
        (0.4, 2016)
    """
    settings = run.settings
    included = settings.include
    history = read_history(with_history(run), included, settings.years, settings.exclude_years)
    last_year = int(history.index[-1])
    model_of(history, settings, included, last_year - settings.retro)
    sampler = SAMPLER._replace(
        warmup=settings.warmup, thin=settings.thin, acceptance=settings.acceptance
    )

    def fit(year: int) -> Draws:
        plan = run.plan(settings.posterior, f"Sampling, to {year}")
        return fit_history(history, settings, plan, included, year, settings.chains, sampler)

    draws = fit(last_year)
    posterior = draws.posterior
    if draws.thin != settings.thin:
        run.note("The first chains did not converge, so longer ones were run with shorter steps.")
    if fault := posterior.warning("Raise --posterior or --thin", "Raise --acceptance"):
        run.warn(fault)
    run.assume(
        "The model is capjax's own, and not the benchmark's. Its priors are assumed, as is the "
        f"s.d. of {settings.cohort_sd:g} for a cohort's log survival beyond the surveys' common "
        "errors. The surveys are taken to be right in the median year."
    )
    retro: dict[str, Any] = {}
    if settings.retro:
        found = retrospective.peels(draws, settings.retro, fit, run.remarks)
        retro = dict(zip(("retro", "retro_paths", "mohns_rho"), found, strict=True))
    return LifeCycleFit(
        posterior=posterior,
        years=tables.yearly(draws, history),
        residuals=tables.residuals(draws),
        influence=influence(draws),
        doubtful_surveys=tables.doubtful_surveys(draws),
        **retro,
        record=run.record(),
    )
