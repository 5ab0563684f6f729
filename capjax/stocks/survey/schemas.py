"""The columns of a survey's own tables: strata, acoustic records, hauls, fish and assignments."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.reading import Column, Context, Schema, screening
from capjax.reading.checks import check_key
from capjax.reading.schema import Check
from capjax.reading.survey.oddities import usual_weight
from capjax.stocks.survey import quantities as raw
from capjax.stocks.survey.settings import EstimateSettings

_HEAVY = 5
_LONGEST_OF_AGE_0_CM = 11


def _optional(name: str, quantity: q.Quantity | None = None, **more: Any) -> Column:
    return Column(name, quantity, required=False, blank_ok=True, **more)


def _schema(
    name: str,
    columns: tuple[Column, ...],
    key: tuple[str, ...] = (),
    checks: tuple[Check, ...] = (),
) -> Schema:
    """A table in which haul 12.0, as a column of floats is saved, is haul 12."""

    def finish(table: pd.DataFrame, context: Context) -> pd.DataFrame:
        for label in table.columns.intersection(["stratum", "transect", "square", "haul"]):
            table[label] = table[label].str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
        check_key(table, [label for label in key if label in table], context)
        return table

    return Schema(name, columns, finish=finish, checks=checks)


def _check_fish(fish: pd.DataFrame, context: Context) -> None:
    """A single odd fish changes little. These slips are made for many at once."""
    rows = fish.reindex(columns=[*fish.columns.union(["age", "weight_g"])])
    by_year = np.asarray(rows.get("year", 0 * rows["at"]))
    grown = (rows["age"] == 0) & (rows["length_cm"] >= _LONGEST_OF_AGE_0_CM)
    rows["count"] = grown.groupby(by_year).transform("sum")

    def unaged(row: Any) -> str:
        return (
            f"{row['count']:,.0f} fish of age 0 are {_LONGEST_OF_AGE_0_CM} cm or longer, and age 0 "
            "never counts as maturing. If they were not aged, leave the cell empty"
        )

    screening.flag(rows, grown, "age", unaged, context)
    condition = rows["weight_g"] / usual_weight(rows["length_cm"].to_numpy() + 0.25)
    rows["condition"] = condition.where(rows["length_cm"] >= _LONGEST_OF_AGE_0_CM)
    rows["typical"] = rows["condition"].groupby(by_year).transform("median")

    def weighed(row: Any) -> str:
        return f"it is {screening.times(row['condition'])} a capelin's usual weight at that length"

    odd = (np.abs(np.log(rows["typical"] + 1e-9)) > np.log(2)) | (rows["condition"] > _HEAVY)
    screening.flag(rows, odd & rows["condition"].notna(), "weight_g", weighed, context)


_YEAR = Column("year", q.YEAR, required=False)
_STRATUM = Column("stratum", aliases=("strata",))
_HAUL = Column("haul", aliases=("station", "serial_number"))
_STATUS = _optional("standing")
_POSITION = (
    _optional("latitude", raw.LATITUDE, aliases=("lat",)),
    _optional("longitude", raw.LONGITUDE, aliases=("lon", "long")),
)

STRATA = _schema(
    "strata",
    (_YEAR, _STRATUM, Column("area_nmi2", raw.AREA), _STATUS),
    key=("year", "stratum"),
)
ACOUSTIC = _schema(
    "acoustic",
    (
        *(_YEAR, _STRATUM, *_POSITION, _STATUS),
        _optional("transect", aliases=("psu",)),
        _optional("square", aliases=("rectangle",)),
        Column("nasc", raw.NASC, aliases=("sa", "nasc_m2_nmi2")),
        Column("distance_nmi", raw.SAILED, required=False),
        _optional("depth_m", raw.DEPTH),
    ),
)
HAULS = _schema(
    "hauls",
    (
        *(_YEAR, _HAUL, _STRATUM, *_POSITION, _STATUS),
        Column("type", required=False, aliases=("haul_type",)),
        _optional("distance_nmi", raw.TOWED),
        _optional("catch_number", raw.CAUGHT),
        _optional("sweep_width_m", raw.HAUL_WIDTH),
    ),
    key=("year", "haul"),
)
ASSIGNMENTS = _schema(
    "assignments",
    (
        *(_STRATUM, _HAUL, _optional("transect", aliases=("psu",))),
        Column("weighting_factor", raw.WEIGHTING, required=False, aliases=("WeightingFactor",)),
    ),
    key=("stratum", "transect", "haul"),
)
_OF_A_FISH = (
    *(_YEAR, _HAUL, _STATUS),
    _optional("stage", raw.STAGE, aliases=("maturity_stage", "maturity")),
    Column("count", raw.FISH_COUNT, required=False),
    Column("raising_factor", raw.RAISING, required=False),
)
ANY_FISH = _schema(
    "fish",
    (
        *_OF_A_FISH,
        Column("length_cm", raw.ANY_LENGTH),
        _optional("age", raw.ANY_AGE),
        _optional("weight_g", raw.ANY_WEIGHT),
        Column("species", required=False),
    ),
)
FISH = _schema(
    "fish",
    (
        *_OF_A_FISH,
        Column("length_cm", q.CAPELIN_LENGTH),
        _optional("age", raw.FISH_AGE),
        _optional("weight_g", raw.FISH_WEIGHT),
    ),
    checks=(
        screening.each_year("length_cm", replace(q.CAPELIN_LENGTH, possible=(3, 30)), "median"),
        _check_fish,
    ),
)


def fish_schema(settings: EstimateSettings) -> Schema:
    """Only capelin are held to capelin's ranges."""
    return FISH if settings.is_capelin else ANY_FISH
