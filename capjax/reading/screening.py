"""Checks that hold a table's numbers against their declarations and against each other.

A schema lists the `Check`s that suit it. Each is given the table with a row for every year and
age, whatever the file's layout, and with the column `at`: the row's position in the file.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from capjax.core import units
from capjax.core.quantities import MISSING_CODES, Quantity, Range
from capjax.reading.context import Context
from capjax.reading.schema import Check

_NEIGHBOURS = 4
_ANOTHER_UNIT = 100
_CODE_ABOVE_THE_REST = 2


def flag(
    table: pd.DataFrame,
    odd: Any,
    column: str,
    cause: Callable[[Any], str],
    context: Context,
    certain: bool = False,
    whole_year: bool = False,
) -> None:
    """Doubts the first odd row of each year. `cause` is given that row."""
    rows = table[np.asarray(odd, bool)]
    dated = context.year in rows and column != context.year
    for row in (rows.drop_duplicates(context.year) if dated else rows.head(1)).to_dict("records"):
        name = column if column in context.found else f"age{int(row.get('age', 0))}"
        year = int(row[context.year]) if dated else None
        context.doubt(cause(row), name, int(row["at"]), year, certain, cell=not whole_year)


def check_cells(table: pd.DataFrame, context: Context) -> None:
    """Holds every cell to its column's quantity."""
    for name, found in context.found.items():
        if found.column.kind == "text" or (quantity := found.column.quantity) is None:
            continue
        values = table[name].to_numpy(float)
        hold(table.assign(value=values), name, quantity, context)
        coded = np.isin(values, MISSING_CODES) & (values > 0) & (not quantity.whole)
        if coded.any() and (others := values[~coded & (values > 0)]).size:
            coded &= values > _CODE_ABOVE_THE_REST * others.max()
            flag(table, coded, name, lambda _: "is it a code for a missing value?", context)


def each_year(column: str, quantity: Quantity, how: str = "sum", where: str = "") -> Check:
    """The sum, or the median of the values above 0, of each year is a `quantity`.

    Args:
        where: A query for the rows that count.
    """

    def check(table: pd.DataFrame, context: Context) -> None:
        if column not in table:
            return
        rows = (table.query(where) if where else table).dropna(subset=column)
        rows = rows[rows[column] > 0] if how == "median" else rows
        rows = rows.assign(value=_by_year(rows, rows[column], context).transform(how))
        verb = "add up to" if how == "sum" else "are typically"

        def found(row: Any) -> str:
            when = f" of {row[context.year]:.0f}" if context.year in row else ""
            return f"the values{when} {verb}"

        hold(rows, column, quantity, context, found)

    return check


def overall(column: str, quantity: Quantity) -> Check:
    """The median of a column's values above 0 is a `quantity`: no year alone can tell its unit."""
    by_year = each_year(column, quantity, "median")

    def check(table: pd.DataFrame, context: Context) -> None:
        by_year(table.drop(columns=context.year, errors="ignore"), context)

    return check


def usual_at_age(column: str, quantity: Quantity, ranges: Mapping[int, Range]) -> Check:
    """Each age has a usual range of its own."""

    def check(table: pd.DataFrame, context: Context) -> None:
        for age, usual in ranges.items() if column in table else ():
            own = replace(quantity, name=f"at age {age}, {quantity.name}", usual=usual)
            rows = table[table["age"] == age]
            hold(rows.assign(value=rows[column]), column, own, context)

    return check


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
        years = _by_year(rows, rows["ratio"], context)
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


def hold(
    rows: pd.DataFrame,
    column: str,
    quantity: Quantity,
    context: Context,
    found: Callable[[Any], str] | None = None,
) -> None:
    """Holds `rows["value"]` to a quantity. A user who has stated the unit is believed.

    Args:
        found: Leads up to the value, if it is that of a whole year and not of the cell.
    """
    values = rows["value"].to_numpy(float)
    if not (unusual := quantity.unusual(values)).any():
        return
    header = next(f for f in context.found.values() if column in (f.column.name, f.family))
    own = header.column
    refused, remedy = quantity.impossible(values), ""
    if own.quantity and own.quantity.convertible:
        if context.stated_unit(own):
            refused &= values > 1000 * quantity.possible[1]
        else:
            remedy = f" To state the unit, give {context.unit_flag(own)}"

    # The message speaks in the file's own unit.
    unit = quantity.convertible and (context.stated_unit(own) or header.unit)
    shown = quantity.in_unit(unit) if unit and unit in units.alike(quantity.unit) else quantity
    times, over = units.factors(quantity.unit, shown.unit) if shown is not quantity else (1, 1)

    def cause(row: Any) -> str:
        fault = shown.fault(value := row["value"] * times / over)
        return (
            (f"{found(row)} {shown.amount(value)}, but " if found else "")
            + fault
            + (remedy if "Is this in" in fault or refused.any() else "")
        )

    flag(rows, refused, column, cause, context, True, found is not None)
    flag(rows, unusual & ~refused, column, cause, context, False, found is not None)


def _by_year(rows: pd.DataFrame, values: pd.Series, context: Context) -> Any:
    keys = [rows[key].to_numpy() for key in (context.year, "assessment") if key in rows]
    return values.groupby(keys or np.zeros(len(rows)))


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
