"""``hindcast`` as a function."""

from capjax.core import years as calendar
from capjax.stocks.barents.history import read_history
from capjax.studies.common import quotas
from capjax.studies.common.barents import past as simulation
from capjax.studies.common.barents.feeding import estimate_feeding
from capjax.studies.hindcast import reference
from capjax.studies.hindcast.result import Hindcast
from capjax.studies.hindcast.settings import HindcastSettings
from capjax.studies.run import Run, study


@study("hindcast", HindcastSettings)
def hindcast(run: Run[HindcastSettings]) -> Hindcast:
    """The SSB and the predation of past seasons, their advice, and B_lim (WKCAPELIN 2.1.7).

    The keywords are the fields of `HindcastSettings`.

    A season's CV is what `cv` at each age gives to that year's total. Every year uses the same
    random draws. The cod table needs the winter after each season's survey, unless `cod_year`
    names one for all, and a winter without Svalbard fractions draws them. For the advice, the last
    winter's cod stand in for the one after it. A table has at most 1,000 years.

    Example:
        >>> past = hindcast(years="2008-2010")
        >>> past.seasons["catch_kt"].round().tolist()
        [304.0, 316.0, 358.0]
    """
    settings, history = run.settings, read_history(run)
    spawning = [year + 1 for year in history.seasons]
    calendar.require(settings.blim_years or (), spawning, "--blim-years", "the series of SSB")
    refits = run.plan(settings.bootstrap, "Feeding")
    feeding, origin = estimate_feeding(history.feeding, settings, refits, run.remarks)
    history = history.with_feeding(feeding)
    seasons = simulation.run_seasons(history.seasons, run.plan(settings.replicates, "Seasons"))
    table = seasons.table
    advice = simulation.run_advice(
        history.advice, settings.risk, settings.method, run.plan(settings.replicates, "Advice")
    )
    recruits = simulation.stock_and_recruits(table, history.survey)
    stick = (
        reference.fit_breakpoint(settings, run.remarks, recruits)
        if settings.blim_breakpoint
        else None
    )
    bases = reference.bases(settings, run.remarks, table, stick)

    quotas.check_tail(settings, run.remarks, min(settings.risk, 1 - settings.risk, 0.05))
    if (emptied := table["ssb_q05_kt"] == 0).any():
        (run.assume if run.source("consumption").bundled else run.warn)(
            "Catch and cod leave no spawners in 5% or more of the replicates of spawning year "
            f"{calendar.spans(table.loc[emptied, 'spawning_year'])}. Those surveys may be too low."
        )
    if history.advice:
        run.assume(
            "The advice is today's rule with today's parameters and cod numbers, on the stock as "
            "it was surveyed. It is not the advice that was given."
        )
    return Hindcast(
        seasons=table.assign(risk_below_blim=seasons.risks_below(bases["blim_kt"].iloc[0])),
        advice=advice.assign(
            catch_kt=advice["survey_year"].map(table.set_index("survey_year")["catch_kt"])
        ),
        blim=bases,
        stock_recruit=recruits,
        recruitment=stick,
        feeding={k: v for k, v in origin.items() if k != "residuals"}
        | {"response": settings.response},
        record=run.record(),
    )
