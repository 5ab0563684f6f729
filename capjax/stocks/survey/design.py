"""Stacking the units of strata, and how much their means vary."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading.context import listed, quoted
from capjax.reading.numbers import Floats
from capjax.stocks.survey.biology import MAX_CELLS, check_size
from capjax_kernels import survey
from capjax_kernels.survey import Hauls, Sample

MAX_STRATA = 1_000

Members = Sequence[NDArray[np.intp]]
"""For each stratum, the positions of its units in a table."""


class Spread(NamedTuple):
    """Each stratum's mean, the CV of that mean, and the CVs that are borrowed if any is."""

    mean: Floats
    cv: Floats
    lone_cv: Floats | None


def members_of(strata: pd.Index, units: pd.DataFrame) -> list[NDArray[np.intp]]:
    """Which rows of `units` are in each stratum."""
    if len(strata) > MAX_STRATA:
        raise InputError(f"the survey has {len(strata):,} strata; the limit is {MAX_STRATA:,}")
    codes = strata.get_indexer(pd.Index(units["stratum"]))
    return [np.flatnonzero(codes == code) for code in range(len(strata))]


def stacked(values: Floats, members: Members) -> Floats:
    """The rows of each stratum, padded with zeros to the same number."""
    most = max(1, *map(len, members))
    if len(members) * most > MAX_CELLS:
        raise InputError(
            f"{len(members):,} strata of up to {most:,} units are over the limit of {MAX_CELLS:,}"
        )
    result = np.zeros((len(members), most, *values.shape[1:]))
    for stratum, rows in zip(result, members, strict=True):
        stratum[: len(rows)] = values[rows]
    return result


def stacked_hauls(hauls: Hauls, members: Members) -> Floats:
    """The packed hauls of each stratum."""
    check_size(len(members) * max(map(len, members)), *hauls.aged.shape[1:])
    return stacked(hauls.pack(), members)


def sample_of(members: Members, draws: str, varies: bool = True) -> Sample:
    """Drawing n - 1 of n units gives a mean the variance s^2 / n; n gives (n - 1) / n of that."""
    units = np.array([len(rows) for rows in members], np.int32)
    drawn = units if draws == "n" else np.maximum(units - 1, 0)
    return Sample(units, drawn if varies else np.zeros_like(units))


def named(strata: Iterable[str]) -> str:
    """Strata for a message."""
    names = [quoted(name) for name in strata]
    return f"{'stratum' if len(names) == 1 else 'strata'} {listed(names)}"


def spread_of(
    remarks: Remarks, strata: pd.Index, values: Floats, weights: Floats, unit: str
) -> Spread:
    """A stratum with one unit borrows the CV between units, pooled over the other strata."""
    mean, variance = map(np.asarray, _moments(values, weights))
    count = (weights > 0).sum(axis=1)
    if (count == 0).any():
        remarks.warn(f"There is no {unit} in {named(strata[count == 0])}, so no fish count there.")
    cv = np.sqrt(variance) / np.where(mean > 0, mean, 1)
    freedom, lone = np.maximum(count - 1, 0) * (mean > 0), count == 1
    pooled = np.sqrt(np.sum(freedom * count * cv**2) / max(freedom.sum(), 1))
    if lone.any():
        treatment = (
            f"it is given the CV of one {unit} in the other strata, {pooled:.2f}"
            if freedom.any()
            else "with no other stratum to borrow from it is left out, and the CVs are too low"
        )
        remarks.warn(f"One {unit} cannot show the variance of {named(strata[lone])}: {treatment}.")
    return Spread(mean, np.where(lone, pooled, cv), lone * pooled if lone.any() else None)


def combined_cv(amounts: Floats, cv: Floats) -> Floats:
    """The CV of a sum over independent strata, the first axis, whose amounts have these CVs."""
    total = amounts.sum(axis=0)
    return np.sqrt(cv**2 @ amounts**2) / np.where(total > 0, total, np.nan)


@jax.jit
@jax.vmap
def _moments(values: jax.Array, weights: jax.Array) -> tuple[jax.Array, jax.Array]:
    return survey.weighted_mean(values, weights), survey.jolly_hampton(values, weights)
