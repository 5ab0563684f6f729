"""The swept-area series as its greatest outliers are removed one by one (WKCAPELIN BS1)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.reading import Reader
from capjax.reading.numbers import Floats
from capjax.stocks.survey.biology import sum_samples
from capjax.stocks.survey.grid import Grid
from capjax.stocks.survey.series import USUAL_AGES, correlate, read_series
from capjax.stocks.survey.tables import Tables
from capjax.studies.survey.swept_area.catches import Catches
from capjax.studies.survey.swept_area.settings import SweptAreaSettings

MAX_REMOVED = 2_000

_NOTABLE_UNKNOWN = 0.05


class Scan(NamedTuple):
    """What the cut-off does.

    Attributes:
        cut_offs: For each number of hauls removed: the greatest outlier index left, the year's
            estimate, and with an acoustic series the composite's consistency from each age.
        series: Each year's swept-area estimate without the hauls that the settings remove.
        acoustic_consistency: That of the acoustic series alone, by the columns of `cut_offs`.
    """

    cut_offs: pd.DataFrame
    series: pd.DataFrame
    acoustic_consistency: dict[str, float]


def scan(reader: Reader[SweptAreaSettings], tables: Tables, catches: Catches) -> Scan:
    """Removes hauls from the greatest outlier index down to 1."""
    grid = Grid.of(catches.fish, reader.settings.length_interval)
    hauls = catches.hauls.merge(tables.strata[["year", "stratum", "area_nmi2"]], how="left")
    amounts = 1e-9 * hauls[["area_nmi2"]].to_numpy() * _densities(reader, catches, grid)
    order = np.argsort(-hauls["outlier_index"].to_numpy(), kind="stable")
    count = min(int((hauls["outlier_index"] > 1).sum()), MAX_REMOVED)
    place, present = pd.factorize(hauls["year"], sort=True)
    strata = hauls.groupby(["year", "stratum"]).ngroup().to_numpy()

    def by_year(kept: np.ndarray) -> Floats:
        share = kept / np.maximum(np.bincount(strata, kept), 1)[strata]
        return np.column_stack([np.bincount(place, share * part) for part in amounts.T])

    rank = np.argsort(order)
    steps = np.stack([by_year(rank >= removed) for removed in range(count + 1)])
    own = steps[:, present.get_loc(tables.year)]
    cut_offs = pd.DataFrame(
        {
            "hauls_removed": np.arange(count + 1),
            "cut_off": hauls["outlier_index"].to_numpy()[order[: count + 1]],
            "number_billion": own[:, :-1].sum(axis=1),
            "biomass_kt": own[:, -1],
        }
    )
    columns = [*(f"age{age}" for age in grid.ages), "age_unknown", "biomass_kt"]
    series = pd.DataFrame(by_year(~hauls["removed"].to_numpy()), columns=columns)
    series.insert(0, "year", present)
    series["biomass_all_hauls_kt"] = steps[0, :, -1]
    series["hauls_removed"] = np.bincount(place, hauls["removed"]).astype(int)
    composite, alone = _consistency(reader, pd.Index(present), steps[..., :-1], grid)
    return Scan(cut_offs.assign(**composite), series, alone)


def _densities(reader: Reader[SweptAreaSettings], catches: Catches, grid: Grid) -> Floats:
    """Each haul's fish per square mile at each age, by its year's key, and last their grams."""
    result = np.zeros((len(catches.hauls), len(grid.labels) + 1))
    for year in catches.hauls["year"].unique():
        chosen = catches.hauls["year"] == year
        hauls, fish = catches.where(chosen)
        samples = sum_samples(reader, fish, hauls.index, grid, None)
        density = hauls["density"].to_numpy()
        arrays = samples.as_hauls(density, density)
        result[chosen] = np.column_stack([arrays.lengths @ samples.key.T, arrays.mass.sum(axis=1)])
    return result


def _consistency(
    reader: Reader[SweptAreaSettings], present: pd.Index, numbers: Floats, grid: Grid
) -> tuple[dict[str, Floats], dict[str, float]]:
    """The correlations on logs of the composite at each step, and of the acoustic series."""
    if reader.settings.given("hauls") and not reader.settings.given("survey"):
        if len(present) > 1:
            reader.note(
                "Give the acoustic series as --survey to judge the cut-offs by consistency."
            )
        return {}, {}
    acoustic = read_series(reader)
    ages = [age for age in USUAL_AGES if age in acoustic]
    shared = present[present.isin(acoustic.index)]
    numbers = numbers[:, present.isin(shared)]
    pick = np.array([*grid.ages, np.nan])[:, None] == np.array(ages)[None, :]
    added = np.concatenate([0 * numbers[:1], numbers]) @ pick
    found = correlate(shared, ages, acoustic.loc[shared, ages].to_numpy() + added, logged=True)
    names = [f"consistency_{age}_{age + 1}" for age in found.ages]
    if np.isnan(found.correlation).all():
        reader.warn(
            f"The hauls and {reader.source('survey').name} share too few cohorts to judge the "
            f"cut-offs by consistency; they share the years {years.spans(shared)}."
        )
        return {}, {}
    unaged = numbers[-1, :, -1] > _NOTABLE_UNKNOWN * numbers[-1].sum(axis=1)
    if unaged.any():
        reader.tell(
            "fish",
            f"Over {_NOTABLE_UNKNOWN:.0%} of the bottom fish of {years.spans(shared[unaged])} are "
            "in length classes with no aged fish, and do not enter the scan's consistency.",
        )
    alone, *steps = found.correlation
    return dict(zip(names, np.transpose(steps), strict=True)), dict(zip(names, alone, strict=True))
