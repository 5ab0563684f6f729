"""The season's surveys, from a table, from flags or from files of replicates."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core import quantities as q
from capjax.core import units, years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.reading.context import listed, quoted
from capjax.reading.rows import means_total
from capjax.stocks.iceland import quantities as iceland
from capjax.stocks.iceland.labels import labels
from capjax.stocks.iceland.settings import (
    MAX_SURVEYS,
    SURVEY_FLAGS,
    WINTER_FILES,
    ProjectionSettings,
)
from capjax.stocks.replicates import read_survey_replicates

_ROUNDING = 0.002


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
    "table of surveys",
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


class Surveys(NamedTuple):
    """The surveys to combine. Parts that share a name in `survey` add up to one survey.

    Attributes:
        parts: `survey`, `kind`, `cv`, `catch_before_kt`, and `weight` if the user gave one. The CV
            is 0 for a part whose uncertainty lies in its replicates.
        biomass: In kt, by replicate and part. It has one row if no part has replicates.
    """

    season: int | None
    parts: pd.DataFrame
    biomass: NDArray[np.float64]


def read_surveys(reader: Reader[ProjectionSettings]) -> Surveys:
    """The surveys that the settings name, each with a CV or with replicates."""
    settings = reader.settings
    season, parts, biomass = (_from_flags if settings.given(*SURVEY_FLAGS) else _from_table)(reader)
    parts = parts.assign(cv=_cvs(settings, reader.remarks, parts))
    if settings.combine == "sum":
        winter = parts["kind"] == "winter"
        if winter.sum() < 2:
            raise InputError("--combine sum needs two or more winter surveys")
        parts.loc[winter, "survey"] = " + ".join(parts.loc[winter, "survey"].unique())
    for name, rows in parts.groupby("survey"):
        for column in rows.columns.intersection(["kind", "catch_before_kt", "weight"]):
            if rows[column].nunique() > 1:
                raise InputError(
                    f"the parts of the survey {name!r} are summed, so they need the same {column}"
                )
    return Surveys(season, parts.reset_index(drop=True), biomass)


def read_table(reader: Reader[Any]) -> pd.DataFrame:
    """The table of surveys. The caller screens the seasons that it uses."""
    table = reader.read("surveys", SURVEYS, screen=False)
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


def _from_table(reader: Reader[ProjectionSettings]) -> Surveys:
    settings, (season, table), name = (
        reader.settings,
        read_season(reader),
        reader.source("surveys").name,
    )
    if settings.use is not None:
        if unknown := [survey for survey in settings.use if survey not in set(table["survey"])]:
            raise InputError(
                f"--use: that season has no survey {unknown[0]!r} in {name}; "
                f"it has {', '.join(table['survey'].unique())}"
            )
        table = table[table["survey"].isin(settings.use)]
        if settings.stage == "intermediate" and (table["kind"] == "winter").any():
            raise InputError("--use names a winter survey, which follows the intermediate advice")
    elif settings.stage == "intermediate":
        table = table[table["kind"] == "autumn"]
        if "use" in table and table["use"].any():
            table = table[table["use"] == 1]
    elif "use" in table:
        table = table[table["use"] == 1]
    if table.empty:
        kind = "autumn survey" if settings.stage == "intermediate" else "survey with use = 1"
        raise InputError(f"{name} has no {kind} in that season")
    if len(table) > MAX_SURVEYS:
        raise InputError(f"{name} has {len(table)} rows to combine; the limit is {MAX_SURVEYS}")
    absent = {"cv": np.nan, "catch_before_kt": 0.0}
    table = table.assign(**{column: x for column, x in absent.items() if column not in table})
    parts = table.filter(["survey", "kind", "cv", "catch_before_kt", "weight"])
    return Surveys(season, parts, table["biomass_kt"].to_numpy(float)[None, :])


def _from_flags(reader: Reader[ProjectionSettings]) -> Surveys:
    settings = reader.settings
    drawn = _replicates(reader)
    autumn: list[Any] = [
        x for x in (settings.autumn_kt, drawn.get("autumn_replicates")) if x is not None
    ]
    winter: list[Any] = [
        *(settings.winter_kt or ()),
        *(drawn[f] for f in WINTER_FILES if f in drawn),
    ]
    before = _for_each(
        settings.catch_before_winter_kt or (0,), len(winter), "--catch-before-winter"
    )
    parts = pd.DataFrame(
        {
            "survey": ["autumn"] * len(autumn) + [f"winter {n + 1}" for n in range(len(winter))],
            "kind": ["autumn"] * len(autumn) + ["winter"] * len(winter),
            "cv": [0.0 if np.ndim(biomass) else np.nan for biomass in (*autumn, *winter)],
            "catch_before_kt": [0.0] * len(autumn) + before,
        }
    )
    return Surveys(settings.season, parts, np.column_stack(np.broadcast_arrays(*autumn, *winter)))


def _replicates(reader: Reader[ProjectionSettings]) -> dict[str, NDArray[np.float64]]:
    """Each file's totals over ages, cut to one length so that they pair off."""
    fields = reader.settings.given("autumn_replicates", *WINTER_FILES)
    drawn = {
        field: read_survey_replicates(reader, field, iceland.SURVEY_BIOMASS).sum(axis=1)
        for field in fields
    }
    fewest = min(map(len, drawn.values()), default=0)
    for field, totals in drawn.items():
        name = reader.source(field).name
        if len(totals) > fewest:
            reader.warn(
                f"Surveys are combined replicate by replicate, so only the first {fewest:,} of "
                f"the {len(totals):,} in {name} are used."
            )
    return {field: totals[:fewest] for field, totals in drawn.items()}


def _cvs(settings: ProjectionSettings, remarks: Remarks, parts: pd.DataFrame) -> pd.Series:
    """The parts' CVs, with the flags' or the assumed ones where there are none."""
    cvs, assumptions = parts["cv"].astype(float), []
    for kind, assumed in ASSUMED_CVS.items():
        lacking = cvs.isna() & (parts["kind"] == kind)
        given = getattr(settings, f"{kind}_cv")
        if given is not None and not lacking.any():
            raise InputError(
                f"--{kind}-cv is for {kind} surveys that have no CV, and there is none"
            )
        if given is None and lacking.any():
            assumptions.append(
                f"the {kind} survey has no CV, so {assumed:g} is assumed (--{kind}-cv)"
            )
        values = np.atleast_1d(assumed if given is None else given)
        cvs[lacking] = np.array(_for_each(tuple(values), int(lacking.sum()), f"--{kind}-cv"))
    if assumptions:
        remarks.warn(f"T{', and '.join(assumptions)[1:]}.")
    return cvs


def _for_each(values: tuple[float, ...], count: int, flag: str) -> list[float]:
    if len(values) not in (1, count):
        raise InputError(f"{flag} has {len(values)} values; give one, or one for each of {count}")
    return np.resize(np.array(values, float), count).tolist()
