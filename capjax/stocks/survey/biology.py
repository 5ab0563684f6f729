"""From sampled fish to the arrays of each haul, with missing ages, weights and stages filled in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.reading.context import listed
from capjax.stocks.barents.survey import CUT_OFF_CM, LOGISTIC_P1, LOGISTIC_P2_CM
from capjax.stocks.survey.settings import EstimateSettings
from capjax_kernels import maturation
from capjax_kernels.survey import Hauls
from capjax_kernels.survey_bootstrap import Classes

Floats = NDArray[np.float64]

MATURE_STAGE = 3
MAX_CELLS = 10_000_000


class Grid(NamedTuple):
    """The length classes and ages of an estimate.

    Attributes:
        first: The shortest class, counted in widths from 0.
        ages: Those that were found. Arrays by age have one more place, for unknown age.
        mature_stage: Where fish are told by stage, each age is two groups, the immature first.
    """

    first: int
    size: int
    width: float
    ages: tuple[int, ...]
    mature_stage: int | None = None

    @classmethod
    def of(cls, fish: pd.DataFrame, width: float, mature_stage: int | None = None) -> "Grid":
        """The grid that holds all of `fish`."""
        classes = cls(0, 0, width, ()).place(fish)
        ages = tuple(int(age) for age in np.unique(fish["age"].dropna()))
        return cls(int(classes.min()), int(np.ptp(classes)) + 1, width, ages, mature_stage)

    @property
    def edges(self) -> Floats:
        """The classes' lower edges, in cm."""
        return (self.width * (self.first + np.arange(self.size, dtype=np.float64))).round(6)

    @property
    def midpoints(self) -> Floats:
        """The classes' midpoints, in cm."""
        return (self.edges + self.width / 2).round(6)

    @property
    def labels(self) -> list[str]:
        """The names of the places of an array by age."""
        return [*map(str, self.ages), "unknown"]

    def place(self, fish: pd.DataFrame) -> NDArray[np.intp]:
        """The class of each fish."""
        return np.floor(fish["length_cm"].to_numpy() / self.width + 1e-6).astype(int) - self.first


def grid_and_classes(
    settings: EstimateSettings, remarks: Remarks, fish: pd.DataFrame
) -> tuple[Grid, Classes]:
    """The grid of `fish`, and which parts of it are maturing. Fish of age 0 never are."""
    stage = None
    method = settings.method.maturation
    if method == "stage":
        stage = settings.mature_stage or MATURE_STAGE
        if settings.mature_stage is None:
            remarks.warn(
                f"Fish are assumed to be maturing from stage {stage}; give --mature-stage."
            )
    grid = Grid.of(fish, settings.length_interval, stage)
    age, old_enough = np.eye(len(grid.labels)), np.array([*grid.ages, 1]).clip(max=1.0)
    if method == "stage":
        by_group = np.concatenate([0 * old_enough, old_enough])
        return grid, Classes(np.vstack([age, age]), np.ones(grid.size), by_group)
    if method == "none":
        return grid, Classes(age, np.zeros(grid.size), old_enough)
    if not (settings.is_capelin or settings.maturation_length):
        raise InputError(f"--maturation {method} needs --maturation-length for {settings.species}")
    if method == "cut-off":
        share = maturation.cut_off(grid.midpoints, settings.maturation_length or CUT_OFF_CM)
    else:
        curve = (
            settings.maturation_slope or LOGISTIC_P1,
            settings.maturation_length or LOGISTIC_P2_CM,
        )
        share = maturation.logistic(grid.midpoints, *curve)
    return grid, Classes(age, np.asarray(share), old_enough)


class Samples(NamedTuple):
    """Sums by haul and length class: of the fish, their weights, and the aged ones by group.

    Attributes:
        raised: The fish times their raising factors. It gives the length distribution alone.
    """

    fish: Floats
    mass: Floats
    aged: Floats
    raised: Floats

    @property
    def key(self) -> Floats:
        """The share of each group at each length, among all the aged fish."""
        return shares(self.aged.sum(axis=0), axis=0)

    def as_hauls(self, weight: Floats, density: Floats | None) -> Hauls:
        """The hauls, whose length distributions each add up to their `weight`.

        A class is shared among the hauls by their `density`, or without it equally among its fish.
        """
        shape = shares(self.raised, axis=1)
        lengths = weight[:, None] * shape
        claim = self.fish if density is None else density[:, None] * shape
        mass = claim * self.mass / np.where(self.fish > 0, self.fish, 1)
        raised = claim[:, None] * shares(self.aged, axis=1)
        return Hauls(lengths, claim, mass, raised, claim * ~self.aged.any(axis=1), self.aged)


def shares(amounts: Floats, axis: int) -> Floats:
    """Proportions along `axis`, or zeros where there is nothing."""
    total = amounts.sum(axis=axis, keepdims=True)
    return amounts / np.where(total > 0, total, 1)


def sum_samples(
    reader: Reader[Any], fish: pd.DataFrame, stations: pd.Index, grid: Grid, of: str | None
) -> Samples:
    """The samples of the hauls `stations`. Warnings name them as `of`, and None gives none."""
    groups = len(grid.labels) * (1 if grid.mature_stage is None else 2)
    check_size(len(stations), groups, grid.size)
    fish = fish.assign(place=grid.place(fish))
    where = (stations.get_indexer(pd.Index(fish["station"])), fish["place"].to_numpy())
    count = fish["count"].to_numpy()
    sums = np.zeros((len(stations), grid.size, 3 + groups))
    if len(fish):
        each = (
            np.ones(len(fish)),
            _weights_by_species(reader, fish, grid, of),
            fish["raising_factor"].to_numpy(),
            _groups(reader, fish, grid, of),
        )
        np.add.at(sums, where, count[:, None] * np.column_stack(each))
    return Samples(sums[..., 0], sums[..., 1], sums[..., 3:].swapaxes(1, 2), sums[..., 2])


def check_size(hauls: int, groups: int, lengths: int) -> None:
    """Refuses a survey whose arrays would not fit in memory."""
    if hauls * groups * lengths > MAX_CELLS:
        raise InputError(
            f"the survey needs room for {hauls:,} hauls by {groups} ages by {lengths} length "
            f"classes; the limit is {MAX_CELLS:,} cells. Try a wider --length-interval"
        )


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


def _weights_by_species(
    reader: Reader[Any], fish: pd.DataFrame, grid: Grid, of: str | None
) -> Floats:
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


def _groups(reader: Reader[Any], fish: pd.DataFrame, grid: Grid, of: str | None) -> Floats:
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
