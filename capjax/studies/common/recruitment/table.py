"""The table of spawning stock and recruits.

`year_class` is optional, and a row with an empty cell is left out. The fit takes from 4 to 1,000
rows. An SSB of 0 is an error, and so are 0 recruits under lognormal errors. The hindcast's saved
`stock_recruit.csv` is such a table.

An assessment's summary, such as a table from ICES's Stock Assessment Graphs, lists recruits in the
year in which they were counted. With `recruit_age` (or `RecruitmentAge`), those of year y are
paired with the SSB of y less that age. Without it, `Year` is taken as the year class, and the
result says so. `StockSizeUnits` and `UnitOfRecruitment` give the units, such as `tonnes` and `NE3`.
A column without a stated unit is read in kt or billions, with a warning.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.core.settings import flag_name
from capjax.core.units import squash
from capjax.reading import Column, Context, Schema, screening
from capjax.reading.context import listed, quoted
from capjax.reading.conventions import unit_column
from capjax.stocks.assessed import quantities as assessed
from capjax.stocks.barents.cohort_table import DOUBTFUL_CLASSES
from capjax.studies.common.recruitment.settings import RecruitmentSettings

MODELLED = "modelled_ssb_kt"

_FEWEST = 4
_MOST_PER_GRAM = 15


def _year_classes(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    assumed = [
        found
        for found in (context.found["ssb_kt"], context.found["recruits_billion"])
        if not (found.unit or context.stated_unit(found.column))
    ]
    for found in assumed:
        context.doubt(
            f"it has no unit, and was read in {found.column.unit}. State the unit in its header, "
            f"or with {context.unit_flag(found.column)}",
            found.column.name,
        )
    is_summary = bool(assumed) or any(name.startswith("unit_of") for name in context.found)
    frame = _by_year_class(frame, is_summary, context)
    frame = frame[frame.columns.intersection(["year_class", "ssb_kt", "recruits_billion"])]
    modelled = "modelled" in context.found["ssb_kt"].header.lower()
    return frame.rename(columns={"ssb_kt": MODELLED}) if modelled else frame


def _by_year_class(frame: pd.DataFrame, is_summary: bool, context: Context) -> pd.DataFrame:
    """Moves the recruits of an assessment's summary back to the year in which they were spawned."""
    ages = frame["recruit_age"].dropna().unique() if "recruit_age" in frame else []
    if "year_class" not in frame:
        if any(ages):
            context.warn("has no years, so each row's recruits are taken to come from its own SSB")
        return frame
    header = context.found["year_class"].header
    if squash(header) in ("yearclass", "cohort") or "year_class" in context.by_column("column"):
        return frame
    if len(ages) > 1:
        raise context.error(f"has {listed(map(int, ages))}, and one age is needed", "recruit_age")
    if not len(ages):
        (context.warn if is_summary else context.note)(
            f"the column {quoted(header)} was taken as the year class. If it is the year in which "
            "the recruits were counted, add a column recruit_age; if not, name it year_class"
        )
        return frame
    if age := int(ages[0]):
        context.note(
            f"the recruits are of age {age}, so year y's were paired with the SSB of y - {age}"
        )
    recruits = frame.set_index("year_class")["recruits_billion"]
    return frame.assign(recruits_billion=recruits.reindex(frame["year_class"] + age).to_numpy())


def _check_fecundity(table: pd.DataFrame, context: Context) -> None:
    """A billion recruits from a kilotonne is one from a gram."""
    if (typical := (table["recruits_billion"] / table["ssb_kt"]).median()) > _MOST_PER_GRAM:
        context.doubt(
            f"a gram of spawners would typically give {typical:,.0f} recruits. Is the SSB in "
            "million tonnes, or are the recruits in millions?",
            "ssb_kt",
        )


YEAR_CLASSES = Schema(
    "stock and recruitment",
    (
        Column("year_class", q.YEAR, required=False, aliases=("year", "cohort")),
        Column("ssb_kt", assessed.SSB, blank_ok=True, aliases=(MODELLED, "spawners_kt")),
        Column(
            "recruits_billion",
            assessed.YEAR_CLASS,
            blank_ok=True,
            aliases=("recruitment_billion", "rec_billion"),
        ),
        Column(
            "recruit_age",
            q.AGE,
            required=False,
            blank_ok=True,
            aliases=("recruitment_age", "rec_age", "age_at_recruitment"),
        ),
        unit_column("ssb_kt", "stock_size_units", "stock_size_unit", "ssb_units", "ssb_unit"),
        unit_column(
            "recruits_billion",
            *("recruitment_units", "recruitment_unit", "unit_of_recruitment"),
            *("recruits_units", "recruits_unit", "rec_units", "rec_unit"),
        ),
    ),
    key=("year_class",),
    finish=_year_classes,
    year="year_class",
    checks=(
        screening.overall("ssb_kt", replace(assessed.SSB, possible=(0.1, 20_000))),
        screening.overall("recruits_billion", replace(assessed.YEAR_CLASS, possible=(1e-4, 5_000))),
        screening.like_other_years("ssb_kt", factor=40),
        screening.like_other_years("recruits_billion", factor=300),
        _check_fecundity,
        screening.no_lost_rows("year_class", may_lack=DOUBTFUL_CLASSES),
    ),
)


def chosen(
    settings: RecruitmentSettings, remarks: Remarks, table: pd.DataFrame, name: str
) -> pd.DataFrame:
    """The rows to fit, as `year_class` (or else `row`), `ssb_kt` and `recruits_billion`."""
    table = table.rename(columns={MODELLED: "ssb_kt"})
    if "year_class" in table:
        table = calendar.select(table, "year_class", name, settings.years, settings.exclude_years)
    elif given := settings.given("years", "exclude_years"):
        raise InputError(f"{flag_name(given[0])}: {name} has no column year_class")
    else:
        table = table.reset_index()
    if (gaps := table.isna().any(axis=1)).any():
        remarks.note(
            f"Left out {_places(table[gaps])}, for which {name} lacks the SSB or the recruits."
        )
    table = table[~gaps]

    if not _FEWEST <= len(table) <= q.MAX_YEARS:
        raise InputError(
            f"{name}: the recruitment fit has 3 parameters and takes from {_FEWEST} to "
            f"{q.MAX_YEARS:,} year classes, not {len(table):,}"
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
