"""Checks that hold cells, and each year's sum or median, to their declared quantities."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from capjax.core import units
from capjax.core.quantities import MISSING_CODES, Quantity, Range
from capjax.reading.context import Context
from capjax.reading.schema import Check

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
        rows = rows.assign(value=by_year(rows, rows[column], context).transform(how))
        verb = "add up to" if how == "sum" else "are typically"

        def found(row: Any) -> str:
            when = f" of {row[context.year]:.0f}" if context.year in row else ""
            return f"the values{when} {verb}"

        hold(rows, column, quantity, context, found)

    return check


def overall(column: str, quantity: Quantity) -> Check:
    """The median of a column's values above 0 is a `quantity`: no year alone can tell its unit."""
    whole = each_year(column, quantity, "median")

    def check(table: pd.DataFrame, context: Context) -> None:
        whole(table.drop(columns=context.year, errors="ignore"), context)

    return check


def usual_at_age(column: str, quantity: Quantity, ranges: Mapping[int, Range]) -> Check:
    """Each age has a usual range of its own."""

    def check(table: pd.DataFrame, context: Context) -> None:
        for age, usual in ranges.items() if column in table else ():
            own = replace(quantity, name=f"at age {age}, {quantity.name}", usual=usual)
            rows = table[table["age"] == age]
            hold(rows.assign(value=rows[column]), column, own, context)

    return check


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
    header = context.found.get(column) or next(
        found for found in context.found.values() if found.family == column
    )
    own = header.column
    refused, remedy = quantity.impossible(values), ""
    if own.quantity and own.quantity.convertible:
        if context.stated_unit(own):
            refused &= values > 1000 * quantity.possible[1]
        else:
            remedy = f" To state the unit, give {context.unit_flag(own)}"

    # The message speaks in the file's own unit.
    unit = quantity.convertible and (context.stated_unit(own) or header.unit or own.unit)
    others = set(units.alike(quantity.unit)) - {quantity.unit} if unit else set()
    shown = quantity.in_unit(unit) if unit and unit in others else quantity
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


def by_year(rows: pd.DataFrame, values: pd.Series, context: Context) -> Any:
    """Groups `values` by the year and the assessment of their rows."""
    keys = [rows[key].to_numpy() for key in (context.year, "assessment") if key in rows]
    return values.groupby(keys or np.zeros(len(rows)))
