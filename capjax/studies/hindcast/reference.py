"""B_lim from the hindcast's spawning stocks (WKCAPELIN 2.1.9 and BS8)."""

import numpy as np
import pandas as pd

from capjax.core.errors import FitError
from capjax.core.remarks import Remarks
from capjax.studies.common.recruitment.fitting import fit_year_classes
from capjax.studies.common.recruitment.result import RecruitmentFit
from capjax.studies.common.recruitment.settings import RecruitmentSettings
from capjax.studies.hindcast.settings import HindcastSettings
from capjax.studies.run import Run

CANDIDATE_YEARS = (1989, 1990, 2006, 2020)
"""The spawning years in which BS8 sees good recruitment from a small stock."""

_COLUMNS = ["basis", "blim_kt", "lower_kt", "upper_kt", "interval"]


def fit_breakpoint(
    settings: HindcastSettings, remarks: Remarks, table: pd.DataFrame
) -> RecruitmentFit:
    """The hockey stick of ``fit recruitment``, whose warnings become the run's."""
    own = RecruitmentSettings(
        device=settings.device,
        devices=settings.devices,
        intervals=settings.blim_interval,
    )
    fit = fit_year_classes(Run("fit recruitment", own), table, "--blim-breakpoint")
    if not fit.ok:
        raise FitError(f"no B_lim from the breakpoint. {fit.headline()} Give --blim-years instead")
    for warning in fit.warnings:
        remarks.warn(f"B_lim's hockey stick: {warning}")
    return fit


def bases(
    settings: HindcastSettings,
    remarks: Remarks,
    seasons: pd.DataFrame,
    stick: RecruitmentFit | None,
) -> pd.DataFrame:
    """What B_lim could be taken as, with the one that is `used` first."""
    named = seasons[seasons["spawning_year"].isin(settings.blim_years or CANDIDATE_YEARS)]
    rows = [
        (
            f"the SSB of {row.spawning_year}",
            row.ssb_median_kt,
            row.ssb_q05_kt,
            row.ssb_q95_kt,
            "90%",
        )
        for row in named.sort_values("ssb_median_kt").itertuples()
    ]
    origin = "--blim" if settings.given("blim_kt") else "the benchmark"
    given = (origin, settings.blim_kt, np.nan, np.nan, "")
    rows.insert(len(rows) if settings.blim_years else 0, given)
    if stick is not None:
        estimate, lower, upper = stick.parameters[["estimate", "lower", "upper"]].iloc[0]
        rows.insert(0, ("the breakpoint", estimate, lower, upper, "95% profile"))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if settings.blim_years and table["blim_kt"].iloc[0] == 0:
        remarks.warn(f"B_lim is 0, because the model leaves no spawners for {rows[0][0]}.")
    return table.assign(used=table.index == 0)
