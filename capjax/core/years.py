"""Choosing years from a table, and naming them."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import pandas as pd

from capjax.core.errors import InputError
from capjax.core.quantities import MAX_YEARS


def spans(years: Iterable[int]) -> str:
    """Years as people write them: ``1987-2014, 2017``."""
    runs = groupby(enumerate(sorted({int(year) for year in years})), lambda pair: pair[1] - pair[0])
    ends = [(run[0][1], run[-1][1]) for run in (list(pairs) for _, pairs in runs)]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in ends) or "none"


def require(wanted: Iterable[int], present: Iterable[int], flag: str, table: str) -> None:
    """Refuses years that `flag` names and the table lacks."""
    present = set(present)
    if missing := set(wanted) - present:
        raise InputError(f"{flag}: {table} has no {spans(missing)}; its years are {spans(present)}")


def select(
    table: pd.DataFrame,
    column: str,
    name: str,
    years: Sequence[int] | None = None,
    exclude: Sequence[int] = (),
) -> pd.DataFrame:
    """The rows of ``--years`` but not ``--exclude-years`` in the table `name`, oldest first."""
    require(years or (), table[column], "--years", name)
    require(exclude, table[column], "--exclude-years", name)
    chosen = table if years is None else table[table[column].isin(years)]
    chosen = chosen[~chosen[column].isin(exclude)].sort_values(column, kind="stable")
    if (count := chosen[column].nunique()) > MAX_YEARS:
        raise InputError(f"{name} has {count:,} years; the limit is {MAX_YEARS:,}")
    return chosen
