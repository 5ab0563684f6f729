"""The season's surveys, from a table, from flags or from files of replicates.

A file of replicates has `replicate`, `maturing_biomass_kt` and optionally `age`, as ``survey
acoustic`` writes it. Replicate 1 of each file is combined, then replicate 2, and so on. Extra
replicates in longer files are ignored. Files can be mixed with surveys given as a mean and CV.
``--catch-before-winter`` has one value, or one for each winter survey, with ``--winter``'s first.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.stocks.iceland import quantities as iceland
from capjax.stocks.iceland.settings import (
    MAX_SURVEYS,
    SURVEY_FLAGS,
    WINTER_FILES,
    ProjectionSettings,
)
from capjax.stocks.iceland.survey_table import ASSUMED_CVS, check_parts, read_season
from capjax.stocks.replicates import read_survey_replicates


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
    check_parts(parts, "kind", "catch_before_kt", "weight")
    return Surveys(season, parts.reset_index(drop=True), biomass)


def _from_table(reader: Reader[ProjectionSettings]) -> Surveys:
    season, table = read_season(reader)
    settings, name = reader.settings, reader.source("surveys").name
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
        if table["use"].any():
            table = table[table["use"] == 1]
    else:
        table = table[table["use"] == 1]
    if table.empty:
        kind = "autumn survey" if settings.stage == "intermediate" else "survey with use = 1"
        raise InputError(f"{name} has no {kind} in that season")
    if len(table) > MAX_SURVEYS:
        raise InputError(f"{name} has {len(table)} rows to combine; the limit is {MAX_SURVEYS}")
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
