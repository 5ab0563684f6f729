"""``fit recruitment`` as a function."""

import pandas as pd

from capjax.core.remarks import Remarks
from capjax.core.years import spans
from capjax.stocks.barents.history import read_history
from capjax.stocks.barents.history_settings import HistorySettings
from capjax.stocks.barents.settings import FEW_REFITS
from capjax.studies.common.barents.feeding import estimate_feeding
from capjax.studies.common.barents.past import run_seasons, stock_and_recruits
from capjax.studies.common.recruitment.fitting import fit_year_classes
from capjax.studies.common.recruitment.result import RecruitmentFit
from capjax.studies.common.recruitment.settings import RecruitmentSettings
from capjax.studies.common.recruitment.table import YEAR_CLASSES
from capjax.studies.run import Run, study


@study("fit recruitment", RecruitmentSettings)
def fit_recruitment(run: Run[RecruitmentSettings]) -> RecruitmentFit:
    """Fits a hockey stick or a Beverton-Holt curve (WKCAPELIN 2.1.9 and BS8).

    The keywords are the fields of `RecruitmentSettings`.

    Example:
        >>> ssb, recruits = [20, 50, 200, 400], [11, 22, 54, 46]
        >>> data = pd.DataFrame({"ssb_kt": ssb, "recruits_billion": recruits})
        >>> round(fit_recruitment(data=data).estimates["breakpoint_kt"])
        101
    """
    settings = run.settings
    if settings.data is None:
        return fit_year_classes(run, _barents(settings, run.remarks), "the hindcast")
    table = run.read("data", YEAR_CLASSES, screen=False)
    run.screen(
        "data", set(settings.years or table.get("year_class", ())) - set(settings.exclude_years)
    )
    return fit_year_classes(run, table, run.source("data").name)


def _barents(settings: RecruitmentSettings, remarks: Remarks) -> pd.DataFrame:
    shared = {name: getattr(settings, name) for name in ("seed", "device", "devices")}
    own = HistorySettings(advice=False, bootstrap=FEW_REFITS, **shared)
    past = Run("hindcast", own)
    history, refits = read_history(past), past.plan(own.bootstrap, "Feeding")
    feeding, _ = estimate_feeding(history.feeding, own, refits, past.remarks)
    forecasts = history.with_feeding(feeding).seasons
    seasons = run_seasons(forecasts, past.plan(own.replicates, "Seasons"))
    table = stock_and_recruits(seasons.table, history.survey)
    remarks.note(
        "Used bundled data: the median SSB of 'capjax hindcast --bootstrap 1000', and the Barents "
        "Sea survey's numbers at age 1 a year later, for year classes "
        f"{spans(table['year_class'])}. Those that rest on the poor survey of 2016 are left out."
    )
    return table
