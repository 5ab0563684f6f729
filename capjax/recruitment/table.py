"""The table of spawning stock and recruits."""

import numpy as np
import pandas as pd

from capjax import years as calendar
from capjax.errors import InputError
from capjax.reading import Column, Context, Schema
from capjax.reading.context import listed
from capjax.recruitment.settings import RecruitmentSettings
from capjax.settings import MAX_YEARS, flag_name
from capjax.study import Run

MODELLED = "modelled_ssb_kt"

_FEWEST = 4


def _keep_standing(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    modelled = "modelled" in context.found["ssb_kt"].header.lower()
    return frame.rename(columns={"ssb_kt": MODELLED}) if modelled else frame


YEAR_CLASSES = Schema(
    "stock and recruitment",
    (
        Column("year_class", "integer", required=False, aliases=("year", "cohort")),
        Column("ssb_kt", blank_ok=True, aliases=(MODELLED, "spawners_kt"), plausible=(0.1, 20_000)),
        Column(
            "recruits_billion",
            blank_ok=True,
            aliases=("recruitment_billion", "rec_billion"),
            plausible=(1e-4, 5_000),
        ),
    ),
    key=("year_class",),
    finish=_keep_standing,
)


def chosen(run: Run[RecruitmentSettings], table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows to fit, as `year_class` (or else `row`), `ssb_kt` and `recruits_billion`."""
    settings, table = run.settings, table.rename(columns={MODELLED: "ssb_kt"})
    if "year_class" in table:
        table = calendar.select(table, "year_class", name, settings.years, settings.exclude_years)
    elif given := settings.given("years", "exclude_years"):
        raise InputError(f"{flag_name(given[0])}: {name} has no column year_class")
    else:
        table = table.reset_index()
    if (gaps := table.isna().any(axis=1)).any():
        run.note(
            f"Left out {_places(table[gaps])}, for which {name} lacks the SSB or the recruits."
        )
    table = table[~gaps]

    if not _FEWEST <= len(table) <= MAX_YEARS:
        raise InputError(
            f"{name}: the recruitment fit has 3 parameters and takes from {_FEWEST} to "
            f"{MAX_YEARS:,} year classes, not {len(table):,}"
        )
    if (none := table["ssb_kt"] == 0).any():
        raise InputError(
            f"{name}: ssb_kt is 0 in {_places(table[none])}, where every curve gives no recruits. "
            "Leave it out"
        )
    if (none := table["recruits_billion"] == 0).all() or (
        none.any() and settings.errors == "lognormal"
    ):
        remedy = (
            "there is nothing to fit" if none.all() else "leave it out, or give --errors normal"
        )
        raise InputError(f"{name}: recruits_billion is 0 in {_places(table[none])}; {remedy}")
    if np.ptp(table["ssb_kt"]) <= 1e-6 * table["ssb_kt"].max():
        raise InputError(f"{name}: ssb_kt is the same in every row, so it gives no curve")
    return table


def _places(rows: pd.DataFrame) -> str:
    if "year_class" in rows:
        return f"year class {calendar.spans(rows['year_class'])}"
    return f"row {listed(rows['row'])}"
