"""The checks of a survey that need knowledge of capelin, or a view of several rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.quantities import Quantity
from capjax.reading.checks import first
from capjax.reading.context import Context, listed
from capjax.reading.numbers import Floats, number, parse
from capjax.reading.survey.fish import CONDITION, WEIGHT_FACTOR, Fish

# The bundled surveys found 35 to 604 billion, so none of them passes when a thousand times off.
SURVEY_TOTAL = Quantity("a survey's total", "billions", (1, 3_000), (10, 1_500), zero="unusual")

_MATTERS = 0.02


def check_abundance(fish: Fish, counted: str, context: Context) -> None:
    """Stops at a year whose total suggests another unit than the one assumed."""
    column = context.found[counted].column
    years, group = _years(fish)
    totals = np.bincount(group, fish.numbers.sum(axis=1))
    for at in np.flatnonzero(SURVEY_TOTAL.unusual(totals)):
        year, total = None if fish.year is None else int(years[at]), totals[at]
        when = "" if year is None else f" of {year}"
        cause = f"the numbers{when} add up to {total:,.6g} billion fish, but "
        cause += SURVEY_TOTAL.fault(total)
        if SURVEY_TOTAL.impossible(total) and not context.stated_unit(column):
            raise context.error(f"{cause} State their unit with {context.unit_flag(column)}")
        context.doubt_row(cause, "ages", fish.rows[group == at][0], year)


def check_weights(fish: Fish, context: Context) -> None:
    """Stops at a weight that no fish of that length has."""
    name = "weight_g" if "weight_g" in context.found else "biomass_kt"
    if name not in context.found or context.stated_unit(context.found[name].column):
        return
    usual = CONDITION * fish.midpoint**3
    odd = (fish.weight > usual * WEIGHT_FACTOR) | (fish.weight < usual / WEIGHT_FACTOR)
    if (at := first(odd & (fish.weight > 0) & fish.numbers.any(axis=1))) is not None:
        raise context.error(
            f"gives {fish.weight[at]:.4g} g for a fish of {fish.midpoint[at]:g} cm, which weighs "
            f"about {usual[at]:.2g} g. Correct it, or state the unit with "
            + context.unit_flag(context.found[name].column),
            name,
            at,
        )


def check_totals(summed: Floats, total: Floats, frame: pd.DataFrame, context: Context) -> None:
    """Tells of rows whose ages do not add up to their total, beyond rounding."""
    gap = np.abs(summed - total)
    off = (total > 0) & (gap > 0.03 + 0.01 * total)
    years = frame["year"].to_numpy() if "year" in frame else np.zeros(len(frame), int)
    for year in np.unique(years[off]):
        own = off & (years == year)
        cause = (
            f"the ages do not add up to the total in rows {listed(frame.index[own])}"
            f"{f' of {year}' if year else ''}, by {gap[own].sum():.3g} billion fish in all. The "
            "numbers at age were used"
        )
        if gap[own].sum() > _MATTERS * total[years == year].sum():
            context.doubt(cause, "ages", year=int(year) or None)
        else:
            context.note(cause)


def check_biomass(fish: Fish, printed: Floats, context: Context) -> None:
    """Doubts years whose numbers times weights miss their column of biomass, beyond rounding."""
    years, group = _years(fish)
    both = (printed > 0) & (fish.weight > 0)
    own = np.bincount(group, np.where(both, fish.numbers.sum(axis=1) * fish.weight, 0))
    stated = np.bincount(group, np.where(both, printed, 0))
    off = np.abs(own - stated) > 1 + 0.02 * stated
    for at in np.flatnonzero(off):
        year = None if fish.year is None else int(years[at])
        context.doubt(
            f"numbers times weights give {own[at]:,.1f} kt{f' in {year}' if year else ''}, but "
            f"the biomass column {stated[at]:,.1f} kt. The numbers and weights were used",
            "biomass_kt",
            year=year,
        )


def _years(fish: Fish) -> tuple[np.ndarray, np.ndarray]:
    """The years in order, and which of them each group is in."""
    return np.unique(fish.rows * 0 if fish.year is None else fish.year, return_inverse=True)


def check_foot(names: list[str], context: Context) -> None:
    """Doubts the columns `names` if they miss the one row of totals, as when a row is lost."""
    if len(context.totals) != 1:
        return
    row, foot = context.totals[0]
    for name in names:
        found = context.found[name]
        printed, summed = (
            number(foot[name], context.mark),
            np.nansum(parse(found, context.mark, context)),
        )
        if abs(printed - summed) > 0.05 + 0.005 * printed:
            context.doubt(
                f"it adds up to {summed:.6g}, but its total in row {row} is {printed:.6g}. The "
                "numbers by length were used",
                name,
            )


def without_repeats(fish: Fish, age: Floats | None, context: Context) -> Fish:
    """Deals with rows of the same year, class and, in a long table, age."""
    codes = fish.classes()[1]
    if age is not None:
        codes = codes * 1000 + np.nan_to_num(age, nan=-1).astype(int) + 1
    _, heads, group = np.unique(codes, return_index=True, return_inverse=True)
    repeat = heads[group] != np.arange(len(codes))
    if (at := first(repeat)) is None:
        return fish
    count = fish.numbers[repeat].sum(axis=1)
    stake = (
        f"{'rows' if repeat.sum() > 1 else 'row'} {listed(fish.rows[repeat])}, with "
        f"{count.sum():.4g} billion fish and {np.nansum(count * fish.weight[repeat]):,.1f} kt"
    )
    choice = context.option("duplicates")
    if choice is None:
        year = "" if fish.year is None else f" of {fish.year[at]}"
        raise InputError(
            f"{context.name}, row {fish.rows[at]}: duplicates the {fish.lower[at]:g} cm class"
            f"{year} in row {fish.rows[heads[group[at]]]}. At stake: {stake}. "
            "Remove the repeats, or give --duplicates add|first"
        )
    context.note(f"repeated classes were {'added' if choice == 'add' else 'left out'}: {stake}")
    return fish if choice == "add" else fish.where(~repeat)
