"""An assessed stock as tables by year and age, from one table or a folder of files."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.reading.context import quoted
from capjax.stocks.assessed.stock_table import STOCK, numbers_column

__all__ = ["STOCK", "Stock", "numbers_column", "read_stocks"]

MAX_AGES = 60
MAX_ASSESSMENTS = 100

_NO_FISHING = 1e-3


@dataclass(frozen=True)
class Stock:
    """One assessment.

    Attributes:
        name: What messages call it.
        label: Its entry in the column `assessment`, if there is one.
        table: Indexed by year, with a column for each quantity and age. `stock_n` is in millions.
        tac_kt: The catch that it assumed for the year after its last, if it gives one.
    """

    name: str
    label: str
    table: pd.DataFrame
    tac_kt: float | None = None

    @property
    def year(self) -> int:
        """The last year."""
        return int(self.table.index[-1])

    @property
    def ages(self) -> np.ndarray:
        """The ages, youngest first."""
        return self.table["stock_n"].columns.to_numpy(int)

    @property
    def assessed_years(self) -> list[int]:
        """The years that have N and F at every age."""
        return self.table[["stock_n", "harvest"]].dropna().index.tolist()

    def has(self, quantity: str) -> bool:
        """Whether any year has `quantity`."""
        return quantity in self.table and bool(self.of(quantity).notna().any(axis=None))

    def of(self, quantity: str) -> pd.DataFrame:
        """A quantity by year and age."""
        return pd.DataFrame(self.table[quantity])

    def until(self, year: int) -> Self:
        """The same assessment without the years after `year`."""
        return replace(self, table=self.table.loc[:year])

    def filled(self) -> pd.DataFrame:
        """The assessed years, with any other gap filled from the year before it, or else after."""
        return self.table.ffill().bfill().loc[self.assessed_years]

    def last(self, quantity: str, count: int) -> pd.DataFrame:
        """The last `count` years that have `quantity` at every age."""
        complete = self.of(quantity).dropna()
        if len(complete) < count:
            raise InputError(
                f"{self.name} has {quantity} at every age in {len(complete)} years up to "
                f"{self.year}, and --mean-years needs {count}"
            )
        return complete.tail(count)

    def mean(self, quantity: str, count: int) -> np.ndarray:
        """The mean at age over those years."""
        return self.last(quantity, count).mean().to_numpy(float)


def read_stocks(reader: Reader[Any], field: str, year: int | None = None) -> list[Stock]:
    """The assessments in the table `field`, each up to `year` or its last year with N and F."""
    frame, name = reader.read(field, STOCK, screen=False), reader.source(field).name
    reader.screen(field, None if year is None else range(year + 1))
    labels = frame["assessment"] if "assessment" in frame else pd.Series("", frame.index)
    if labels.nunique() > MAX_ASSESSMENTS:
        raise InputError(f"{name} has more than {MAX_ASSESSMENTS} assessments")
    stocks = []
    for label, rows in frame.groupby(labels, sort=False):
        own = f"{name}, assessment {quoted(str(label))}" if label else name
        tacs = rows.sort_values("year").reindex(columns=["tac_kt"])["tac_kt"].dropna()
        tac = float(tacs.iloc[-1]) if len(tacs) else None
        stock = Stock(own, str(label), _by_year_and_age(reader.remarks, rows, own), tac)
        stocks.append(_ending(reader.remarks, stock, year))
        if year is None:
            _doubt_last_f(reader.remarks, stocks[-1], field)
    return stocks


def _by_year_and_age(remarks: Remarks, rows: pd.DataFrame, name: str) -> pd.DataFrame:
    ages = sorted(set(rows.loc[rows["stock_n"].notna(), "age"]))
    if not 2 <= len(ages) <= MAX_AGES:
        raise InputError(f"{name} has numbers for {len(ages)} ages; 2 to {MAX_AGES} are needed")
    if gaps := set(range(ages[0], ages[-1])) - set(ages):
        raise InputError(f"{name} has no numbers at age {years.spans(gaps)}")
    if unfitted := set(rows["age"]) - set(ages):
        remarks.warn(f"{name} has no numbers at age {years.spans(unfitted)}, which was left out.")
    if rows["year"].max() - rows["year"].min() >= q.MAX_YEARS:
        raise InputError(f"{name} spans more than {q.MAX_YEARS:,} years")
    rows = rows[rows["age"].isin(ages)].assign(stock_n=rows["stock_n"] / 1000)
    rows = _with_landings(rows.drop(columns=["assessment", "tac_kt"], errors="ignore"))
    return rows.pivot(index="year", columns="age").sort_index()


def _with_landings(rows: pd.DataFrame) -> pd.DataFrame:
    """Derives the landed share of the numbers caught, and catch weights, where absent."""
    if "landings_fraction" not in rows and "landings_n" in rows:
        landed = rows["landings_n"]
        caught = landed + rows["discards_n"] if "discards_n" in rows else rows.get("catch_n")
        if caught is not None:
            rows = rows.assign(landings_fraction=(landed / caught).mask(caught == 0, 1).clip(0, 1))
    if "catch_wt" not in rows and "landings_wt" in rows:
        share, landed = rows.get("landings_fraction", 1), rows["landings_wt"]
        rows = rows.assign(catch_wt=share * landed + (1 - share) * rows.get("discards_wt", landed))
    return rows


def _ending(remarks: Remarks, stock: Stock, year: int | None) -> Stock:
    assessed = stock.assessed_years
    if not assessed:
        raise InputError(
            f"{stock.name} has no year with both stock_n and harvest at every age: it lacks "
            f"{_lacking(stock, stock.table.index.tolist())}. Write an F of 0 for an age that is "
            "not fished"
        )
    if year is not None:
        years.require([year], assessed, "--year", stock.name)
        return stock.until(year)
    numbered = stock.of("stock_n").dropna(how="all").index
    if later := [int(each) for each in numbered if each > assessed[-1]]:
        # An assessment may end with a year of survivors alone; a gap in a fished year is a slip.
        fished = stock.of("harvest").loc[later].notna().any(axis=None)
        (partial(remarks.doubt, "stock.harvest") if fished else remarks.warn)(
            f"{stock.name} lacks {_lacking(stock, later)} in {years.spans(later)}, so those "
            f"numbers are not used: the stock is carried forward from {assessed[-1]}."
        )
    return stock.until(assessed[-1])


def _lacking(stock: Stock, among: list[int]) -> str:
    """The ages without N or F in all of the years `among`, or if there are none, in any."""
    gaps = {
        "N": stock.of("stock_n").loc[among].isna(),
        "F": stock.of("harvest").loc[among].isna(),
    }
    ages = {symbol: stock.ages[gap.all()] for symbol, gap in gaps.items()}
    if not any(map(len, ages.values())):
        ages = {symbol: stock.ages[gap.any()] for symbol, gap in gaps.items()}
    return " and ".join(f"{x} at age {years.spans(own)}" for x, own in ages.items() if len(own))


def _doubt_last_f(remarks: Remarks, stock: Stock, field: str) -> None:
    """Warns of last years without fishing, which may hold only the survivors of the year before."""
    fished = stock.of("harvest").loc[stock.assessed_years].max(axis=1) > _NO_FISHING
    if fished.iloc[-1] or not fished.any():
        return
    last = int(fished.index[fished][-1])
    remedy = f"give --year {last}; for a true closure, --year {stock.year}"
    remedy = remedy if field == "stock" else "remove it"
    remarks.doubt(
        f"{field}.harvest",
        f"{stock.name}: F is 0 or next to it at every age in "
        f"{years.spans(fished.index[fished.index > last])}, which is taken as a closed fishery. "
        f"If that F only fills the row of the survivors, {remedy}.",
    )
