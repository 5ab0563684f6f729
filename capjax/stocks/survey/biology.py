"""From sampled fish to the arrays of each haul."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.reading.numbers import Floats
from capjax.stocks.survey.filling import filled_groups, filled_weights
from capjax.stocks.survey.grid import Grid
from capjax_kernels.survey import Hauls

MAX_CELLS = 10_000_000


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
            filled_weights(reader, fish, grid, of),
            fish["raising_factor"].to_numpy(),
            filled_groups(reader, fish, grid, of),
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
