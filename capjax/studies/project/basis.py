"""What a projection rests on: the selection, the scale of F, the recruits and F0.1."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.stocks.assessed.schedule import (
    PRERECRUIT_LIMIT,
    last_year,
    partial_recruitment,
    recent_schedule,
)
from capjax.stocks.assessed.stock import Stock
from capjax.studies.project.settings import ProjectSettings
from capjax_kernels.projection import Projection, Targets
from capjax_kernels.yield_per_recruit import reference_points


class Basis(NamedTuple):
    """An assessment, ready to project. Every F is a mean over `fbar_ages`.

    Attributes:
        projection: It runs one year past the horizon, for the SSB that the last catch leaves.
        last_f: The F of the assessment's last year: the status quo.
        f01: NaN if there is none, like `fmax`.
    """

    stock: Stock
    projection: Projection
    fbar_ages: np.ndarray
    last_f: float
    f01: float
    fmax: float

    @property
    def partial_recruitment(self) -> np.ndarray:
        """The selection, with 1 for the most fished age."""
        selectivity = self.projection.schedule.selectivity
        return selectivity / selectivity.max()

    @property
    def years(self) -> np.ndarray:
        """The projected years."""
        return self.stock.year + 1 + np.arange(len(self.projection.recruits))


def basis_of(stock: Stock, settings: ProjectSettings) -> Basis:
    """Applies the settings to an assessment."""
    schedule = recent_schedule(stock, settings)
    counted = _fbar_mask(stock, schedule.selectivity, settings)
    pattern = schedule.selectivity
    if settings.rescale:
        f = stock.last("harvest", settings.mean_years)
        fbar = f.loc[:, counted].mean(axis=1)
        pattern = partial_recruitment(f.div(fbar, axis=0)[fbar > 0], settings.smooth, stock.name)
    schedule = replace(
        schedule, selectivity=pattern / pattern[counted].mean(), equation=settings.equation
    )
    last_f = last_year(stock, "harvest")
    projection = Projection(
        numbers=last_year(stock, "stock_n"),
        f=last_f,
        m=last_year(stock, "m"),
        recruits=_recruits(stock, settings),
        schedule=schedule,
        max_f=np.float64(settings.max_f),
    )
    f01, fmax = map(float, reference_points(schedule))
    return Basis(stock, projection, stock.ages[counted], float(last_f[counted].mean()), f01, fmax)


def targets_of(
    basis: Basis, settings: ProjectSettings, value: float, is_catch: bool = False
) -> Targets:
    """An option in every year but the first, which has the TAC or else the last F."""
    targets = Targets(np.full(len(basis.years), float(value)), np.full(len(basis.years), is_catch))
    if settings.horizon > 1:
        targets.is_catch[0] = settings.tac_kt is not None
        targets.value[0] = basis.last_f if settings.tac_kt is None else settings.tac_kt
    return targets


def past_recruits(stock: Stock, settings: ProjectSettings) -> pd.Series:
    """The numbers at the youngest age in ``--recruit-years``."""
    recruits = stock.of("stock_n").iloc[:, 0].dropna()
    if settings.recruit_years is None:
        return recruits
    years.require(settings.recruit_years, recruits.index, "--recruit-years", stock.name)
    return recruits[recruits.index.isin(settings.recruit_years)]


def by_year(values: tuple[float, ...], count: int, flag: str) -> np.ndarray:
    """One value for each of `count` years, the last given one carrying on."""
    if len(values) > count:
        raise InputError(f"{flag} has {len(values)} values for {count} years; raise --horizon")
    return np.pad(np.array(values, float), (0, count - len(values)), "edge")


def _recruits(stock: Stock, settings: ProjectSettings) -> np.ndarray:
    count = settings.horizon + 1
    if settings.recruits_millions is not None:
        return by_year(settings.recruits_millions, count, "--recruits-millions")
    past = past_recruits(stock, settings)
    if settings.recruit_mean == "arithmetic":
        return np.full(count, past.mean())
    if (past == 0).any():
        raise InputError(
            f"{stock.name} has no recruits in {years.spans(past.index[past == 0])}, so they have "
            "no geometric mean; give --recruit-mean arithmetic or --recruit-years"
        )
    return np.full(count, np.exp(np.log(past).mean()))


def _fbar_mask(stock: Stock, pattern: np.ndarray, settings: ProjectSettings) -> np.ndarray:
    if settings.fbar_ages is None:
        recruited = pattern >= PRERECRUIT_LIMIT
        if settings.plus_group and recruited[:-1].any():
            recruited[-1] = False
        return recruited
    if missing := set(settings.fbar_ages) - set(stock.ages):
        raise InputError(
            f"--fbar-ages: {stock.name} has no age {years.spans(missing)}; its ages are "
            f"{years.spans(stock.ages)}"
        )
    counted = np.isin(stock.ages, settings.fbar_ages)
    if not pattern[counted].any():
        raise InputError(f"--fbar-ages: those ages are not fished in {stock.name}")
    return counted
