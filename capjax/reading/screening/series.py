"""Checks that hold a value against those of other years and ages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from capjax.reading.context import Context
from capjax.reading.schema import Check
from capjax.reading.screening.ranges import by_year, flag

_NEIGHBOURS = 4
_ANOTHER_UNIT = 100


def like_other_years(
    column: str, factor: float, by: Sequence[str] = ("age",), least: float = 0.0
) -> Check:
    """A value is within `factor` of those of the nearest years, and no whole year is far off.

    Args:
        by: The columns that tell the series apart.
        least: Differences up to this are passed over.
    """

    def check(table: pd.DataFrame, context: Context) -> None:
        if column not in table or context.year not in table:
            return
        keys = [key for key in (*by, "assessment") if key in table]
        rows = table.dropna(subset=column).sort_values(context.year, kind="stable")
        series = rows.groupby(keys or np.zeros(len(rows)), dropna=False)[column]
        rows = rows.assign(expected=series.transform(_nearest_median)).query("expected > 0")
        rows = rows.assign(ratio=rows[column] / rows["expected"]).sort_values("at", kind="stable")
        years = by_year(rows, rows["ratio"], context)
        rows = rows.assign(typical=years.transform("median"))
        shifted = _beyond(rows["typical"], _ANOTHER_UNIT) & (years.transform("size") > 2)

        def whole(row: Any) -> str:
            if row["typical"] == 0:
                return f"the values of {row[context.year]:.0f} are 0, unlike those of other years"
            return (
                f"the values of {row[context.year]:.0f} are {times(row['typical'])} those of the "
                "nearest years. Are they in another unit?"
            )

        def single(row: Any) -> str:
            return f"the nearest years have about {row['expected']:.3g}. {_slip(row['ratio'])}"

        flag(rows, shifted & (rows["typical"] > 0), column, whole, context, True, whole_year=True)
        flag(rows, shifted & (rows["typical"] == 0), column, whole, context, whole_year=True)
        odd = _beyond(rows["ratio"], factor) & ((rows[column] - rows["expected"]).abs() > least)
        flag(rows, odd & ~shifted, column, single, context)

    return check


def along_cohorts(number: str, rates: Sequence[str], factor: float, first_age: int = 0) -> Check:
    """In an assessment, a year class is what its mortality left of it a year before."""

    def check(table: pd.DataFrame, context: Context) -> None:
        if not {"year", number, *rates} <= set(table):
            return
        keys = [key for key in ("assessment", "year", "age") if key in table]
        left = table[number] * np.exp(-table[list(rates)].sum(axis=1, skipna=False))
        earlier = table[keys].assign(year=table["year"] + 1, age=table["age"] + 1, expected=left)
        rows = table.merge(earlier, on=keys).query(f"expected > 0 and age > {first_age}")
        rows = rows.assign(ratio=rows[number] / rows["expected"])
        # A plus group also holds its own survivors.
        grown = (rows["age"] == table["age"].max()) & (rows["ratio"] > 1)

        def cause(row: Any) -> str:
            return (
                f"it is {times(row['ratio'])} what {' and '.join(rates)} leave of age "
                f"{row['age'] - 1:.0f} in {row['year'] - 1:.0f}. Check both rows"
            )

        flag(rows, _beyond(rows["ratio"], factor) & ~grown, number, cause, context)

    return check


def rises_with_age(column: str, fall: float, by: Sequence[str] = ()) -> Check:
    """A value is at least `fall` times that of the age before."""

    def check(table: pd.DataFrame, context: Context) -> None:
        if column not in table:
            return
        rows = table.dropna(subset=column).sort_values("age", kind="stable")
        keys = [key for key in (context.year, *by) if key in rows]
        rows = rows.assign(before=rows.groupby(keys or np.zeros(len(rows)))[column].shift())

        def cause(row: Any) -> str:
            return f"the age before has {row['before']:.3g}, and this usually rises with age"

        flag(rows, rows[column] < fall * rows["before"], column, cause, context)

    return check


def no_lost_rows(column: str, may_lack: Sequence[int] = (), by: Sequence[str] = ()) -> Check:
    """The years or ages in `column` follow one another without a gap."""

    def check(table: pd.DataFrame, context: Context) -> None:
        if column not in table:
            return
        keys = [key for key in by if key in table]
        rows = table.drop_duplicates([*keys, column]).sort_values(column, kind="stable")
        rows = rows.assign(before=rows.groupby(keys or np.zeros(len(rows)))[column].shift())
        lost = rows[column] - rows["before"] - 1
        for known in may_lack:
            lost -= (rows["before"] < known) & (known < rows[column])

        def cause(row: Any) -> str:
            return f"the {column} before it is {row['before']:.0f}. Has a row been lost?"

        flag(rows, lost > 0, column, cause, context)

    return check


def times(ratio: float) -> str:
    """A ratio in words: ``12 times``, or ``1/12 of``."""
    if ratio == 0:
        return "none of"
    size = max(ratio, 1 / ratio)
    figure = f"{float(f'{size:.2g}'):,g}"
    return f"{figure} times" if ratio >= 1 else f"1/{figure} of"


def _nearest_median(series: pd.Series) -> np.ndarray:
    """For each value, the median of the nearest others: on both sides, or at an end on one."""
    count = len(series)
    width = min(_NEIGHBOURS + 1, count)
    if width < 3:
        return np.full(count, np.nan)
    own = np.arange(count)[:, None]
    window = np.clip(own - width // 2, 0, count - width) + np.arange(width)
    return np.median(series.to_numpy()[window[window != own].reshape(count, -1)], axis=1)


def _beyond(ratio: pd.Series, factor: float) -> pd.Series:
    return (ratio > factor) | (ratio < 1 / factor)


def _slip(ratio: float) -> str:
    if ratio == 0:
        return "Does 0 stand for a missing value?"
    far = max(ratio, 1 / ratio) > _ANOTHER_UNIT
    return "Is it in another unit?" if far else "Is it mistyped?"
