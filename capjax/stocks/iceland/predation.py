"""The tables of the predation model (WKCAPELIN I03), none of which the report prints.

- ``--migration`` has each step's shares of the catch, which add up to 1 over the whole table, and
  the shares of the fish that then move on.
- ``--predators`` has the biomass of cod, haddock and saithe.
- ``--distribution`` has each predator's shares in the three areas by year. The rest is elsewhere.
- ``--feeding`` has the ranges of cmax and chalf, by predator and area.

A `standing` column that says assumed, calibrated or simulated is carried into the results.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.stocks.iceland import quantities as iceland
from capjax.stocks.iceland.labels import labels
from capjax.stocks.iceland.settings import PredationSettings
from capjax_kernels.iceland import AREAS, STEPS, Predation, Route

KINDS = ("cod", "haddock", "saithe")

_CATCH = [f"catch_{area}" for area in AREAS]
_ONWARD = ["east_to_south", "south_to_southwest"]
_RANGES = (["cmax_low", "cmax_high"], ["chalf_low_kt", "chalf_high_kt"])
_PREDATOR = Column("predator", aliases=("species",))
_STATUS = Column("standing", required=False, blank_ok=True)
_MARKS = ("assumed", "calibrated", "simulated")
_ROUNDING = 0.011


def _shares(names: Sequence[str]) -> list[Column]:
    return [Column(name, iceland.SHARE) for name in names]


def _check_cod(table: pd.DataFrame, context: Context) -> None:
    cod = table["predator"].str.lower().str.strip() == "cod"
    odd = cod & iceland.COD_BIOMASS.unusual(table["biomass_kt"])
    screening.flag(
        table, odd, "biomass_kt", lambda row: iceland.COD_BIOMASS.fault(row["biomass_kt"]), context
    )


SCHEMAS = {
    "migration": Schema(
        "migration and catch shares",
        (Column("step", q.count("a step", 1, STEPS)), *_shares(_CATCH + _ONWARD), _STATUS),
        key=("step",),
    ),
    "predators": Schema(
        "predator biomass",
        (_PREDATOR, Column("biomass_kt", iceland.PREDATOR_BIOMASS), _STATUS),
        key=("predator",),
        checks=(_check_cod,),
    ),
    "distribution": Schema(
        "predator distribution",
        (Column("year", q.SERIAL), _PREDATOR, *_shares(AREAS), _STATUS),
        key=("year", "predator"),
    ),
    "feeding": Schema(
        "feeding parameters",
        (
            _PREDATOR,
            Column("area"),
            *(Column(name, iceland.CMAX) for name in _RANGES[0]),
            *(Column(name, iceland.CHALF) for name in _RANGES[1]),
            _STATUS,
        ),
        key=("predator", "area"),
        checks=tuple(
            screening.overall(name, replace(iceland.CHALF, possible=(1, 10_000)))
            for name in _RANGES[1]
        ),
    ),
}


def read_model(reader: Reader[PredationSettings]) -> tuple[Route, Predation, dict[str, str]]:
    """The route, the predators, and whether each table is assumed, calibrated or given."""
    tables = {field: reader.read(field, schema) for field, schema in SCHEMAS.items()}
    status = {field: _status(reader, field, table) for field, table in tables.items()}
    biomass = _grid(reader, "predators", tables["predators"], {"predator": KINDS}, ["biomass_kt"])
    cmax, chalf = (_range(reader, tables["feeding"], ends) for ends in _RANGES)
    predation = Predation(
        _distribution(reader, tables["distribution"]) * biomass,
        cmax,
        chalf[:, :1] if (chalf == chalf[:, :1]).all() else chalf,
        normal=reader.settings.feeding_draws == "normal",
    )
    return _route(reader, tables["migration"]), predation, status


def _range(reader: Reader[Any], table: pd.DataFrame, ends: list[str]) -> NDArray[np.float64]:
    """The low and the high end of a parameter, each by predator and area."""
    low, high = ends
    reader.refuse("feeding", (table[high] < table[low]).to_frame(high), f"it is less than {low}")
    return np.moveaxis(
        _grid(reader, "feeding", table, {"predator": KINDS, "area": AREAS}, ends), -1, 0
    )


def _route(reader: Reader[Any], table: pd.DataFrame) -> Route:
    name = reader.source("migration").name
    catch, onward = (
        _grid(reader, "migration", table, {"step": range(1, STEPS + 1)}, columns)
        for columns in (_CATCH, _ONWARD)
    )
    if abs(catch.sum() - 1) > _ROUNDING:
        raise InputError(f"{name}: the catch shares add up to {catch.sum():.3g}, not to 1")
    present = [np.array([1.0, 0.0, 0.0])]
    for shares in onward[:-1]:
        moving = present[-1][:2] * shares
        present.append(present[-1] - np.append(moving, 0) + np.append(0, moving))
    idle = (catch > 0) & (np.array(present) == 0)
    reader.refuse(
        "migration",
        pd.DataFrame(idle, table.sort_values("step").index, _CATCH),
        "the migration leaves no capelin there to catch in that step",
    )
    return Route(catch / catch.sum(), onward)


def _distribution(reader: Reader[Any], table: pd.DataFrame) -> NDArray[np.float64]:
    too_many = table[list(AREAS)].sum(axis=1) > 1 + _ROUNDING
    reader.refuse("distribution", too_many.to_frame(AREAS[-1]), "the three shares add up to over 1")
    present = sorted(set(table["year"]))
    if len(present) > q.MAX_YEARS:
        name = reader.source("distribution").name
        raise InputError(f"{name} has {len(present):,} years; the limit is {q.MAX_YEARS:,}")
    return _grid(reader, "distribution", table, {"year": present, "predator": KINDS}, list(AREAS))


def _grid(
    reader: Reader[Any],
    field: str,
    table: pd.DataFrame,
    axes: dict[str, Sequence[Any]],
    columns: list[str],
) -> NDArray[np.float64]:
    """`columns` along the last axis of an array, which must have one row for each of its cells."""
    text = {key: values for key, values in axes.items() if isinstance(values[0], str)}
    table = table.assign(**{key: labels(reader, field, table, key, text[key]) for key in text})
    reader.refuse(
        field, table.duplicated(list(axes)).to_frame([*axes][-1]), "it repeats another row"
    )
    cells = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    found = cells.merge(table, how="left")[columns]
    for cell in cells[found.isna().any(axis=1)].head(1).to_dict("records"):
        place = " and ".join(f"{key} {value}" for key, value in cell.items())
        raise InputError(f"{reader.source(field).name} has no row for {place}")
    return found.to_numpy(float).reshape(*map(len, axes.values()), -1)


def _status(reader: Reader[Any], field: str, table: pd.DataFrame) -> str:
    """The mark in a table's own column, which thus stays with an edited copy of a bundled one."""
    words = " ".join(table["standing"]).lower() if "standing" in table else ""
    marks = [mark for mark in _MARKS if mark in words]
    if marks:
        reader.remarks.mark(reader.source(field).name, " and ".join(marks))
    return " and ".join(marks) or "given"
