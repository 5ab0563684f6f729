"""Replicates of an assessment's parameters, for the simulations to start from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years
from capjax.core.errors import InputError
from capjax.reading import Column, Reader, Schema
from capjax.stocks.assessed import quantities as assessed
from capjax.stocks.assessed.schedule import last_year
from capjax.stocks.assessed.stock import Stock, numbers_column
from capjax.studies.mse.slope.settings import SlopeSettings
from capjax_kernels.slope_model import Parameters

_MEDIAN_FACTOR, _SINGLE_FACTOR = 2.5, 10

STARTS = Schema(
    "parameter replicates",
    (
        Column("assessment", required=False),
        Column("replicate", q.SERIAL, aliases=("iter",)),
        Column("year", q.YEAR, required=False),
        Column("age", q.AGE),
        numbers_column("stock_n", "n", "number"),
        Column("harvest", assessed.F, required=False, aliases=("f", "selectivity")),
        Column("m", assessed.M, required=False),
        Column("steepness", assessed.STEEPNESS, required=False),
        Column("r0", replace(assessed.NUMBER, ends="(]"), required=False),
    ),
    key=("assessment", "replicate", "year", "age"),
)


def read_starts(reader: Reader[SlopeSettings], stocks: list[Stock]) -> pd.DataFrame | None:
    """The table of replicates, if one was given."""
    if reader.settings.starts is None:
        return None
    table, name = reader.read("starts", STARTS), reader.source("starts").name
    if len(stocks) > 1 and "assessment" not in table:
        raise InputError(f"{name} needs a column assessment, as --stock has {len(stocks)}")
    if ("steepness" in table) != ("r0" in table):
        raise InputError(f"{name} must have both steepness and r0, or neither")
    if "r0" in table:
        reader.note(f"The steepness and r0 in {name} replace those of every operating model.")
        keys = [key for key in ("assessment", "replicate", "year") if key in table]
        curve = table[["steepness", "r0"]]
        differs = curve != table.groupby(keys)[["steepness", "r0"]].transform("first")
        reader.refuse("starts", differs, "differs between the ages of one replicate")
    return table


def replicated(
    reader: Reader[SlopeSettings], table: pd.DataFrame, stock: Stock, estimate: Parameters
) -> Parameters:
    """A row for each replicate. What the table lacks is taken from the one row of `estimate`."""
    name = reader.source("starts").name
    if "assessment" in table and stock.label:
        table = table[table["assessment"] == stock.label]
    if "year" in table:
        table = table[table["year"] == stock.year + 1]
    if table.empty:
        raise InputError(f"{name} has no numbers for 1 January {stock.year + 1} of {stock.name}")
    repeats = table.duplicated(["replicate", "age"]).to_frame("replicate")
    reader.refuse("starts", repeats, "is in several assessments, but --stock names none")
    foreign = ~table[["age"]].isin(stock.ages.tolist())
    reader.refuse("starts", foreign, f"the ages of {stock.name} are {years.spans(stock.ages)}")

    def by_age(column: str) -> pd.DataFrame:
        wide = table.pivot(index="replicate", columns="age", values=column)
        return wide.reindex(columns=stock.ages)

    numbers = by_age("stock_n")
    for row, column in np.argwhere(numbers.isna().to_numpy())[:1]:
        raise InputError(f"{name}: replicate {numbers.index[row]} has no age {stock.ages[column]}")
    rows = Parameters(*(np.repeat(part, len(numbers), axis=0) for part in estimate))
    rows = rows._replace(numbers=numbers.to_numpy() / 1000)
    weights = last_year(stock, "stock_wt")
    times = pd.Series(rows.numbers @ weights / (estimate.numbers @ weights), numbers.index)
    _screen(reader, times, stock)
    if "harvest" in table:
        f = by_age("harvest")
        for replicate in f.index[~f.any(axis=1)][:1]:
            raise InputError(f"{name}: replicate {replicate} has no fishing at any age")
        rows = rows._replace(selectivity=f.div(f.max(axis=1), axis=0).to_numpy())
    if "m" in table:
        rows = rows._replace(m=by_age("m").to_numpy())
    if "r0" in table:
        r0, steepness = (by_age(column).to_numpy()[:, 0] for column in ("r0", "steepness"))
        r0 = r0 / 1000
        rows = rows._replace(steepness=steepness, r0=r0, ssb0=r0 * rows.ssb0 / rows.r0)
    return rows


def _screen(reader: Reader[SlopeSettings], times: pd.Series, stock: Stock) -> None:
    """`times` is each replicate's biomass over the one that the assessment leads to."""
    odd = times[~times.between(1 / _SINGLE_FACTOR, _SINGLE_FACTOR)]
    if not 1 / _MEDIAN_FACTOR <= times.median() <= _MEDIAN_FACTOR:
        which, ratio = "the median replicate", times.median()
    elif not odd.empty:
        which, ratio = f"replicate {odd.index[0]}", odd.iloc[0]
    else:
        return
    reader.doubt(
        "starts.stock_n",
        f"{reader.source('starts').name}: {which} has {ratio:.3g} times the biomass that "
        f"{stock.name} gives for 1 January {stock.year + 1}. Are its numbers in thousands?",
    )
