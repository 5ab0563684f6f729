"""The table of surveys.

A row has a `survey`'s name, its `kind` (autumn or winter) and its mature `biomass_kt`. The other
columns are optional.

- `season` is the year of the season's autumn.
- `cv`, if empty, is ``--autumn-cv`` or ``--winter-cv``, and failing those one of `ASSUMED_CVS`.
- `catch_before_kt` is the season's catch before the survey.
- `part` names the rows of one survey that cover different parts of the stock. They are summed.
- `weight` is a relative weight, and 0 in `use` leaves the survey out of the final advice.
- `immature_billion` is the number of immature fish, for the next season's initial advice.
"""

from typing import Any

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import units, years
from capjax.core.errors import InputError
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.reading.context import listed, quoted
from capjax.reading.rows import means_total
from capjax.stocks.iceland import quantities as iceland
from capjax.stocks.iceland.labels import labels
from capjax.stocks.iceland.settings import (
    ProjectionSettings,
)

_ROUNDING = 0.002
_ABSENT = {"cv": np.nan, "catch_before_kt": 0.0, "use": 1, "immature_billion": np.nan}


def _whole_surveys(table: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Leaves out a part that totals the others, and holds each survey's sum to its declaration."""
    rows = table.assign(at=np.arange(len(table)), part=table.get("part", ""))
    season = [rows["season"]] if "season" in rows else []
    for column, within in (("survey", season), ("part", [*season, rows["survey"]])):
        plain = rows[column].map(units.squash)
        rows["first"] = rows[column].groupby([*within, plain]).transform("first")

        def cause(row: Any) -> str:
            return f"it differs from {quoted(row['first'])} only in its spelling. Write one name"

        screening.flag(rows, rows[column] != rows["first"], column, cause, context, certain=True)

    def by_survey() -> Any:
        return rows.groupby([key for key in ("season", "survey") if key in rows])["biomass_kt"]

    count = by_survey().transform("size")
    totals = rows["part"].map(means_total) & (count > 1)
    rows["others"] = by_survey().transform("sum") - rows["biomass_kt"]
    adds_up = np.isclose(rows["biomass_kt"], rows["others"], rtol=_ROUNDING)

    def summed(row: Any) -> str:
        return f"the survey's other parts add up to {row['others']:,.1f} kt, and were used"

    screening.flag(rows, totals & ~adds_up, "biomass_kt", summed, context)
    cause_of_total = (
        "it equals the sum of the survey's other parts. If it is their total, remove it"
    )
    unnamed = adds_up & ~totals & ((count > 2) | ((count > 1) & (rows["part"] == "")))
    screening.flag(rows, unnamed, "biomass_kt", lambda _: cause_of_total, context)
    if totals.any():
        context.note(f"left out as totals: rows {listed(rows.index[totals])}")
    rows = rows[~totals]
    whole = rows.assign(biomass_kt=by_survey().transform("sum"))
    screening.hold(
        whole.assign(value=whole["biomass_kt"]), "biomass_kt", iceland.SURVEY_BIOMASS, context
    )
    return table[~totals]


SURVEYS = Schema(
    "Icelandic survey",
    (
        Column("season", q.YEAR, required=False),
        Column("survey"),
        Column("part", required=False, blank_ok=True),
        Column("kind"),
        Column("biomass_kt", iceland.PART_BIOMASS),
        Column("cv", q.SURVEY_CV, required=False, blank_ok=True),
        Column("catch_before_kt", iceland.CATCH, required=False),
        Column("weight", q.RELATIVE, required=False),
        Column("use", q.YES_OR_NO, required=False),
        Column("immature_billion", iceland.IMMATURES, required=False, blank_ok=True),
    ),
    key=("season", "survey", "part"),
    has_totals=False,
    finish=_whole_surveys,
    year="season",
)

ASSUMED_CVS = {"autumn": 0.25, "winter": 0.2}
"""The fixed CVs that WKCAPELIN 3.4 discusses for the intermediate and the final assessment."""


def read_table(reader: Reader[Any]) -> pd.DataFrame:
    """The table, with defaults for absent columns. The caller screens the seasons that it uses."""
    table = reader.read("surveys", SURVEYS, screen=False)
    table = table.assign(**{column: x for column, x in _ABSENT.items() if column not in table})
    return table.assign(kind=labels(reader, "surveys", table, "kind", tuple(ASSUMED_CVS)))


def read_season(reader: Reader[ProjectionSettings]) -> tuple[int | None, pd.DataFrame]:
    """The season, and all its rows in the table of surveys."""
    table, season = read_table(reader), reader.settings.season
    if "season" in table:
        season = int(table["season"].max()) if season is None else season
        years.require([season], table["season"], "--year", reader.source("surveys").name)
        table = table[table["season"] == season]
    reader.screen("surveys", [season])
    return season, table


def check_parts(parts: pd.DataFrame, *columns: str) -> None:
    """Refuses a survey whose parts differ in one of `columns`."""
    keys = [key for key in ("survey", "season") if key in parts]
    for names, rows in parts.groupby(keys):
        for column in rows.columns.intersection(list(columns)):
            if rows[column].nunique() > 1:
                name = " of ".join([repr(names[0]), *map(str, names[1:])])
                raise InputError(
                    f"the parts of the survey {name} are summed, so they need the same {column}"
                )
