"""Why past projections missed: one input at a time is swapped between two assessments."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.stocks.assessed.stock import Stock, read_stocks
from capjax.studies.project.basis import Basis, basis_of, targets_of
from capjax.studies.project.settings import ProjectSettings
from capjax_kernels.age_structure import fates
from capjax_kernels.projection import project

SWAPS = {
    "stock size": ("numbers",),
    "weights": ("weights",),
    "natural mortality": ("m",),
    "partial recruitment": ("partial_recruitment",),
    "F0.1": ("f01",),
    "reference F": ("partial_recruitment", "f01"),
    "all": ("numbers", "weights", "m", "partial_recruitment", "f01"),
}
"""Each source of error, and the inputs that are taken from the earlier assessment to measure it."""

_INDEX_LIMITS_PERCENT = (15, 30, 60, 90)

_project = jax.jit(project)


class _Inputs(NamedTuple):
    """What a year's catch at F0.1 depends on. `f01` is that of the most fished age."""

    numbers: np.ndarray
    weights: np.ndarray
    m: np.ndarray
    partial_recruitment: np.ndarray
    f01: float


def contribution_index(difference_percent: np.ndarray) -> np.ndarray:
    """0 for an error of up to 15%, 1 to 30%, 2 to 60%, 3 to 90%, and 4 beyond.

    Example:
        >>> contribution_index(np.array([15.4, -16, 60, 204])).tolist()
        [0, 1, 2, 4]
    """
    return np.searchsorted(_INDEX_LIMITS_PERCENT, np.round(np.abs(difference_percent)))


def retrospective(reader: Reader[ProjectSettings], latest: Basis) -> pd.DataFrame | None:
    """A row for each earlier assessment and source of error, if any comparison was asked for."""
    settings = reader.settings
    if settings.earlier is not None:
        earlier = read_stocks(reader, "earlier")
    elif settings.retro:
        earlier = _own_past(settings, reader.remarks, latest.stock)
    else:
        return None
    return pd.concat(
        [_swaps(settings, stock, latest.stock) for stock in earlier], ignore_index=True
    )


def global_indices(swaps: pd.DataFrame) -> pd.DataFrame:
    """The sum of each source's contribution indices over the assessments."""
    sources = swaps[swaps["source"] != "all"]
    groups = sources.assign(size=sources["difference_percent"].abs()).groupby("source", sort=False)
    return groups.agg(
        global_index=("contribution_index", "sum"),
        mean_difference_percent=("difference_percent", "mean"),
        mean_absolute_difference_percent=("size", "mean"),
    ).reset_index()


def _own_past(settings: ProjectSettings, remarks: Remarks, stock: Stock) -> list[Stock]:
    assessed = stock.assessed_years
    usable = [y for y in assessed[settings.mean_years - 1 :] if y + settings.horizon in assessed]
    if len(usable) < settings.retro:
        raise InputError(f"--retro {settings.retro}: {stock.name} has years for {len(usable)}")
    remarks.warn(
        "--retro cuts years off the one assessment without refitting it, so it shows errors of "
        "forecasting but not of estimation. For both, give --earlier."
    )
    return [
        Stock(f"{stock.name} up to {year}", "", stock.until(year).table)
        for year in usable[-settings.retro :]
    ]


def _swaps(settings: ProjectSettings, earlier: Stock, latest: Stock) -> pd.DataFrame:
    year = earlier.year + settings.horizon
    if not np.array_equal(earlier.ages, latest.ages):
        raise InputError(
            f"{earlier.name} has ages {years.spans(earlier.ages)}, and {latest.name} "
            f"{years.spans(latest.ages)}; they must be the same"
        )
    if year not in latest.assessed_years:
        raise InputError(
            f"{earlier.name} ends in {earlier.year} and so projects to {year}, but {latest.name} "
            f"has N and F for {years.spans(latest.assessed_years)}"
        )
    # The TAC and recruits among the options belong to the latest assessment's future.
    past = {"tac_kt": earlier.tac_kt, "recruits_millions": None, "recruit_years": None}
    then = settings.model_copy(update=past)
    old = basis_of(earlier, then)
    projected = _project(old.projection, targets_of(old, then, old.f01))
    used = _inputs(old, np.asarray(projected.numbers)[settings.horizon - 1])
    new = basis_of(latest.until(year), then.model_copy(update={"mean_years": 1}))
    true = _inputs(new, new.projection.numbers)

    def catch(*swapped: str) -> float:
        x = true._replace(**{name: getattr(used, name) for name in swapped})
        caught = fates(x.f01 * x.partial_recruitment, x.m, settings.equation).caught
        return float(np.sum(x.numbers * np.asarray(caught) * x.weights))

    if (true_catch := catch()) == 0:
        raise InputError(f"{latest.name} has no fish to catch in {year}")
    catches = np.array([catch(*swapped) for swapped in SWAPS.values()])
    differences = 100 * (catches / true_catch - 1)
    return pd.DataFrame(
        {
            "assessment": earlier.label or str(earlier.year),
            "year": year,
            "source": list(SWAPS),
            "catch_kt": catches,
            "true_catch_kt": true_catch,
            "difference_percent": differences,
            "contribution_index": contribution_index(differences),
        }
    )


def _inputs(basis: Basis, numbers: np.ndarray) -> _Inputs:
    if np.isnan(basis.f01):
        raise InputError(f"{basis.stock.name} has no F0.1 in {basis.stock.year} to compare")
    schedule = basis.projection.schedule
    f01 = basis.f01 * schedule.selectivity.max()
    return _Inputs(numbers, schedule.catch_weight, schedule.m, basis.partial_recruitment, f01)
