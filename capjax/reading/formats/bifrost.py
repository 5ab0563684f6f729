"""The files of IMR's R package bifrost."""

from __future__ import annotations

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.reading.context import Context, listed
from capjax.reading.headers import AGE
from capjax.reading.numbers import Floats
from capjax.reading.schema import Column, Schema

# catch.dat runs from October, and names each month for its season and its share of that season.
_HEADERS = {
    "october": "winter05",
    "november": "winter03",
    "december": "winter02",
    "january": "spring01",
    "february": "spring05",
    "march": "spring04",
    "april": "fill0",
    "may": "fill1",
    "june": "fill2",
    "july": "fill3",
    "august": "autumn08",
    "september": "autumn02",
}

_CAUGHT = q.Quantity("a month's catch of an age", "billions", (0, 500), (0, 60))

MONTHS = tuple(f"catch_{month[:3]}" for month in _HEADERS)
"""The catch columns of `MONTHLY_CATCHES`, from October to September."""

MONTHLY_CATCHES = Schema(
    "monthly catch",
    (
        Column("year", q.YEAR),
        AGE,
        *(
            Column(name, _CAUGHT, aliases=(header, month, month[:3]))
            for name, (month, header) in zip(MONTHS, _HEADERS.items(), strict=True)
        ),
    ),
    key=("year", "age"),
)
"""Billions caught by `year`, `age` and month. All twelve months are of the row's calendar year."""


def lengths_by_group(lengths: Floats, frame: pd.DataFrame, context: Context) -> Floats:
    """Fills lengths that cap.dat leaves at zero from other rows of the same length group."""
    absent = lengths == 0
    if "length_group" not in frame or not absent.any():
        return lengths
    groups = frame["length_group"].to_numpy()
    known = pd.Series(lengths[~absent]).groupby(groups[~absent]).agg(["min", "max"])
    agreed = known["min"].where(known["min"] == known["max"])
    years = f" in {listed(frame['year'][absent].unique())}" if "year" in frame else ""
    context.note(f"lengths of zero{years} were taken from other rows of the same length group")
    return np.where(absent, agreed.reindex(groups).fillna(0).to_numpy(), lengths)
