"""Tells a row of totals from a stratum or a survey that is named Total."""

from __future__ import annotations

import numpy as np

from capjax.reading.context import Context
from capjax.reading.numbers import BLANKS, Floats, number

NAME_COLUMNS = ("stratum", "survey")
"""The columns in which a word such as Total may be a name."""

_ROUNDING = 0.002


def true_totals(labelled: dict[int, str], context: Context) -> list[int]:
    """Those of the rows `labelled`, by position, that sum up others.

    Such a row leaves a cell empty that every other row fills, or it has the sum or the mean of the
    others in some column. If a row with the same label does neither, the label is a name, and a
    row must have sums in every column to be a total.
    """
    plain = np.ones(len(context.rows), bool)
    plain[list(labelled)] = False
    incomplete = np.zeros(len(plain), bool)
    for found in context.found.values():
        blank = np.array([cell in BLANKS for cell in found.cells])
        if not found.column.blank_ok or (found.column.kind == "text" and not blank[plain].any()):
            incomplete |= blank
    amounts = _amounts(context)
    years = np.array(context.found["year"].cells if "year" in context.found else [""] * len(plain))
    sums, every_sum = {}, {}
    before = -1
    for at in labelled:
        block = np.zeros(len(plain), bool)
        block[before + 1 : at] = True
        others = ~incomplete
        others[at] = False
        pools = [amounts[pool] for pool in (block, plain, plain & (years == years[at]), others)]
        sums[at] = any(
            _sums(amounts[at], pool).any() or _means(amounts[at], pool) for pool in pools
        )
        every_sum[at] = any(len(pool) > 1 and _sums(amounts[at], pool).all() for pool in pools)
        before = at
    names = {label for at, label in labelled.items() if not (incomplete[at] or sums[at])}
    return [
        at
        for at, label in labelled.items()
        if incomplete[at] or (sums[at] and (label not in names or every_sum[at]))
    ]


def _amounts(context: Context) -> Floats:
    """The numbers that could be added up, a row for each of the table's."""
    columns = []
    for found in context.found.values():
        if found.column.kind == "number":
            readings = ([number(cell, mark) for cell in found.cells] for mark in ".,")
            columns.append(min(readings, key=lambda values: np.isnan(values).sum()))
    return np.array(columns, float).reshape(len(columns), len(context.rows)).T


def _sums(row: Floats, pool: Floats) -> np.ndarray:
    return (row > 0) & np.isclose(row, np.nansum(pool, axis=0), rtol=_ROUNDING, atol=0)


def _means(row: Floats, pool: Floats) -> bool:
    """Whether the row has the mean of a column that varies, of three rows or more."""
    if len(pool) < 3:
        return False
    close = np.isclose(row, pool.mean(axis=0), rtol=_ROUNDING, atol=0)
    return bool((close & (np.ptp(pool, axis=0) > 0.1 * row)).any())
