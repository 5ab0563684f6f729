"""Each fish's weight and group, with what is missing filled in from fish of the same length."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.reading.context import listed
from capjax.reading.numbers import Floats
from capjax.stocks.survey.grid import Grid


def _filled(fish: pd.DataFrame, values: Floats, *alike: Sequence[str]) -> Floats:
    """Rows of NaN take the mean of their length class: at the station, stratum or survey.

    Args:
        alike: Columns that those fish must share too, tried in turn.
    """
    known = ~np.isnan(values[:, 0])
    counts = known * fish["count"].to_numpy()
    given, result = counts[:, None] * np.nan_to_num(values), values.copy()
    for columns in (*alike, ()):
        for level in (["station"], ["stratum"], []):
            cells = fish.groupby([*level, "place", *columns], dropna=False).ngroup().to_numpy()
            donors = np.bincount(cells, counts)[cells]
            sums = np.column_stack([np.bincount(cells, column) for column in given.T])[cells]
            takes = np.isnan(result[:, 0]) & (donors > 0)
            result[takes] = sums[takes] / donors[takes, None]
    return result


def _from_nearest_class(fish: pd.DataFrame, values: Floats) -> Floats:
    """NaN takes the mean of the nearest length class that has values, the shorter of two."""
    known, place = ~np.isnan(values), fish["place"].to_numpy()
    counts = np.bincount(place, known * fish["count"])
    sums, donors = np.bincount(place, np.nan_to_num(values) * fish["count"]), counts.nonzero()[0]
    nearest = donors[np.abs(np.arange(len(counts))[:, None] - donors).argmin(axis=1)][place]
    return np.where(known, values, sums[nearest] / counts[nearest])


def _warn(remarks: Remarks, of: str | None, edges: Floats, lacking: str, treatment: str) -> None:
    if of is not None and len(edges):
        classes = listed(f"{edge:g}" for edge in np.unique(edges))
        remarks.warn(
            f"In the {of} no fish of the classes {classes} cm is {lacking}, so {treatment}."
        )


def filled_weights(reader: Reader[Any], fish: pd.DataFrame, grid: Grid, of: str | None) -> Floats:
    """The weight of each fish, in grams. Gaps are filled within its species."""
    if "species" not in fish:
        return _weights(reader, fish, grid, of)
    weight = np.zeros(len(fish))
    for name, rows in fish.groupby("species").indices.items():
        if fish["weight_g"].iloc[rows].notna().any():
            weight[rows] = _weights(reader, fish.iloc[rows], grid, of and f"{of} of {name}")
        elif of is not None:
            reader.warn(f"No fish of the species {name} is weighed, so it adds no biomass.")
    return weight


def _weights(reader: Reader[Any], fish: pd.DataFrame, grid: Grid, of: str | None) -> Floats:
    weight, place = _filled(fish, fish[["weight_g"]].to_numpy())[:, 0], fish["place"].to_numpy()
    if np.isnan(weight).all():
        if of is None:
            return weight
        raise InputError(f"{reader.source('fish').name}: no fish of the {of} has a weight_g")
    treatment = "they take the nearest class's weight, scaled by length cubed"
    _warn(reader.remarks, of, grid.edges[place[np.isnan(weight)]], "weighed", treatment)
    cubed = grid.midpoints[place] ** 3
    return cubed * _from_nearest_class(fish, weight / cubed)


def filled_groups(reader: Reader[Any], fish: pd.DataFrame, grid: Grid, of: str | None) -> Floats:
    """The share of each fish in each group; all 0 for a fish that is to take its neighbours'."""
    age, place = fish["age"].to_numpy(), fish["place"].to_numpy()
    ages = (age[:, None] == np.array([*grid.ages, np.nan])).astype(float)
    unknown = ~np.isin(place, place[~np.isnan(age)])
    if "species" not in fish:
        treatment = "they count as of unknown age"
        _warn(reader.remarks, of, grid.edges[place[unknown]], "aged", treatment)
    ages[unknown, -1] = 1
    if grid.mature_stage is None:
        return ages

    stage = fish["stage"].to_numpy()
    if np.isnan(stage).all():
        raise InputError(
            f"{reader.source('fish').name}: no fish of the {of} has a stage. "
            "Give --maturation cut-off to tell maturing fish by length"
        )
    fish = fish.assign(mature=np.where(np.isnan(stage), np.nan, stage >= grid.mature_stage))
    mature = _filled(fish, fish[["mature"]].to_numpy(), ["age"])[:, 0]
    treatment = "they take the nearest class's share of maturing fish"
    _warn(reader.remarks, of, grid.edges[place[np.isnan(mature)]], "staged", treatment)
    mature = _from_nearest_class(fish, mature)[:, None]
    placed = ages.any(axis=1)
    ages = _filled(fish, np.where(placed[:, None], ages, np.nan), ["mature"])
    examined = placed | ~np.isnan(stage)
    return examined[:, None] * np.hstack([ages * (1 - mature), ages * mature])
