"""Hauls that are assigned to strata, or to single transects, whatever stratum they lie in."""

from typing import Any

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.reading.context import listed, quoted
from capjax.reading.numbers import Floats
from capjax.stocks.survey import design
from capjax.stocks.survey.biology import MAX_CELLS, shares


def assigned_hauls(
    reader: Reader[Any], table: pd.DataFrame, hauls: pd.DataFrame, fish: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The hauls and their fish once for each stratum that they serve, and the links to them.

    The links have a `transect`, which is empty for a whole stratum, a `station` and a `weight`.
    """
    links = table.reindex(columns=["stratum", "transect", "haul", "weighting_factor"])
    links = links.astype({"transect": object}).fillna({"transect": "", "weighting_factor": 1.0})
    links = links[(links["weighting_factor"] > 0) & links["haul"].isin(hauls["haul"])]
    if links.empty:
        raise InputError(f"{reader.source('assignments').name} gives no haul with fish a weight")
    pairs = links[["stratum", "haul"]].drop_duplicates()
    pairs = pairs.merge(hauls.drop(columns="stratum").assign(haul_row=hauls.index))
    pairs["station"] = pairs.index
    fish = fish.drop(columns="stratum").rename(columns={"station": "haul_row"})
    fish = fish.merge(pairs[["haul_row", "station", "stratum"]])
    links = links.merge(pairs[["stratum", "haul", "station"]])
    return pairs, fish, links.rename(columns={"weighting_factor": "weight"})


def unit_shares(
    links: pd.DataFrame, units: pd.DataFrame, sailed: design.Members, fished: design.Members
) -> Floats:
    """The share of each haul in each unit's lengths, by stratum, unit and haul."""
    shape = (len(sailed), *(max(1, *map(len, members)) for members in (sailed, fished)))
    if np.prod(shape) > MAX_CELLS:
        raise InputError(
            f"strata by transects by assigned hauls are over the limit of {MAX_CELLS:,}"
        )
    places = pd.concat(
        units.iloc[rows][["stratum", "name"]].assign(at=at, unit=np.arange(len(rows)))
        for at, rows in enumerate(sailed)
    )
    whole = links["transect"] == ""
    found = pd.concat(
        [
            links[whole].merge(places, on="stratum"),
            links[~whole].merge(
                places, left_on=["stratum", "transect"], right_on=["stratum", "name"]
            ),
        ]
    )
    slot = np.zeros(links["station"].max() + 1, int)
    for rows in fished:
        slot[rows] = np.arange(len(rows))
    weights = np.zeros(shape)
    weights[found["at"], found["unit"], slot[found["station"]]] = found["weight"]
    return shares(weights, axis=2)


def stratum_weights(share: Floats, fished: design.Members) -> tuple[Floats, Floats | None]:
    """Each haul's mean share in its stratum, and the kernel's `assigned` if the units differ."""
    served = share.any(axis=2, keepdims=True)
    mean = share.sum(axis=1, keepdims=True) / np.maximum(served.sum(axis=1, keepdims=True), 1)
    weight = np.zeros(sum(map(len, fished)))
    for own, rows in zip(mean[:, 0], fished, strict=True):
        weight[rows] = own[: len(rows)]
    if weight.all() and np.allclose(share, served * mean, rtol=1e-12, atol=0):
        return weight, None
    return weight, share / np.where(mean > 0, mean, 1)


def without_unassigned(remarks: Remarks, strata: pd.Index, echo: Floats, share: Floats) -> Floats:
    """1 for units that have hauls. The echoes of the others give no fish, as in StoX."""
    served = share.any(axis=2)
    if (lost := echo * ~served).any():
        remarks.warn(
            f"{(lost > 0).sum():,} transects in {design.named(strata[lost.sum(axis=1) > 0])} have "
            f"echoes but no assigned haul with fish. They hold {lost.sum() / echo.sum():.1%} of "
            "the survey's echo, which is not counted."
        )
    return served.astype(float)


def check_transects(reader: Reader[Any], table: pd.DataFrame, records: pd.DataFrame) -> None:
    """Refuses a transect that the records do not have."""
    if "transect" not in table or not (named := table["transect"] != "").any():
        return
    if reader.settings.method.sampling_unit != "transect" or "transect" not in records:
        raise InputError("--assignments to transects need transects as the --sampling-unit")
    keys = ["stratum", "transect"]
    known = pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(records[keys]))
    names = listed(map(quoted, records["transect"].unique()))
    cause = f"{reader.source('acoustic').name} has no such transect in this stratum; it has {names}"
    reader.refuse("assignments", pd.DataFrame({"transect": named & ~known}), cause)
