"""The tables of a survey's estimate and its replicates."""

from typing import Any

import numpy as np
import pandas as pd

from capjax.reading.numbers import Floats
from capjax.reading.survey.fish import LEAST_AGES
from capjax.stocks.survey.design import combined_cv
from capjax.stocks.survey.grid import Grid
from capjax.studies.survey import intervals
from capjax_kernels.survey import Abundance
from capjax_kernels.survey_bootstrap import Classes, Totals

QUANTITIES = ("number_billion", "biomass_kt", "maturing_biomass_kt")
"""The names of the first three fields of `Totals`."""


def with_intervals(whole: Totals, drawn: Totals, freedom: Floats | None) -> list[dict[str, Any]]:
    """The columns for the sums over ages, and then for each field of `Totals`.

    Args:
        freedom: The degrees of freedom of them all, end to end, or None for percentile intervals.
    """
    summaries, start = [], 0
    for estimate, replicates in zip(
        (_summed(whole), *whole), (_summed(drawn), *drawn), strict=True
    ):
        own, start = slice(start, start + len(estimate)), start + len(estimate)
        low, high = (
            intervals.percentiles(replicates)
            if freedom is None
            else intervals.log_t(estimate, replicates, freedom[own])
        )
        mean, cv = replicates.mean(axis=0), intervals.bootstrap_cv(replicates)
        summaries.append(
            {"estimate": estimate, "bootstrap_mean": mean, "q05": low, "q95": high, "cv": cv}
        )
    return summaries


def _summed(parts: Totals) -> Floats:
    return np.stack([part.sum(axis=-1) for part in parts[:3]], axis=-1)


def totals(summary: dict[str, Any], strata: Totals, cv: Floats | None) -> pd.DataFrame:
    """The three totals, with Jolly and Hampton's CV if the strata have a `cv`."""
    table = pd.DataFrame({"quantity": QUANTITIES} | summary)
    return table if cv is None else table.assign(jolly_hampton_cv=combined_cv(_summed(strata), cv))


def by_age(
    summaries: list[dict[str, Any]], whole: Totals, strata: Totals, cv: Floats | None, grid: Grid
) -> pd.DataFrame:
    """The same for each age that was found."""
    parts = []
    for at, quantity in enumerate(QUANTITIES):
        part = pd.DataFrame({"quantity": quantity, "age": grid.labels} | summaries[at])
        if cv is not None:
            part["jolly_hampton_cv"] = combined_cv(strata[at], cv)
        parts.append(part[whole.number > 0])
    return pd.concat(parts, ignore_index=True)


def by_length_and_age(found: Abundance, classes: Classes, grid: Grid) -> pd.DataFrame:
    """The survey table, as an advice reads it."""
    numbers = pd.DataFrame(np.transpose(found.numbers) @ classes.age, columns=grid.labels)
    ages = range(min((1, *grid.ages)), max((LEAST_AGES, *grid.ages)) + 1)
    table = numbers.reindex(columns=[*map(str, ages), "unknown"], fill_value=0.0)
    total = table.sum(axis=1)
    table = table.add_prefix("age").rename(columns={"ageunknown": "age_unknown"})
    table.insert(0, "length_cm", grid.edges)
    return table.assign(weight_g=np.asarray(found.biomass) / total.where(total > 0))


def immature(found: Abundance, classes: Classes, grid: Grid) -> float:
    """The billions from age 1 that are not maturing."""
    maturing = np.outer(classes.maturing_group, classes.maturing_length)
    at_age = np.sum(np.asarray(found.numbers) * (1 - maturing), axis=1) @ classes.age
    return float(at_age[np.array(grid.labels) != "0"].sum())


def replicates_by_age(drawn: Totals, grid: Grid, youngest: int) -> pd.DataFrame:
    """A row for each replicate and age, from the age `youngest`."""
    ages = np.array([*grid.ages, np.nan])
    kept = ~(ages < youngest) & drawn.number.any(axis=0)
    kept[-1] |= not kept.any()
    count = len(drawn.number)
    return pd.DataFrame(
        {
            "replicate": np.repeat(np.arange(1, count + 1), kept.sum()),
            "age": pd.array(np.tile(ages[kept], count), "Int64"),
            **{quantity: drawn[at][:, kept].ravel() for at, quantity in enumerate(QUANTITIES)},
        }
    )


def correlation(numbers: Floats, grid: Grid) -> pd.DataFrame:
    """The correlations between the ages' numbers, over the replicates."""
    found = numbers.any(axis=0)
    table = pd.DataFrame(numbers[:, found], columns=np.array(grid.labels)[found]).corr()
    return table.add_prefix("age_").rename_axis("age").reset_index()
