"""The tables of the cod: the stock in its forms, the Svalbard fractions and the stomach data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years
from capjax.reading import Ages, Column, Context, Schema, screening
from capjax.stocks.assessed import quantities as assessed
from capjax.stocks.barents import quantities as barents

_YEAR, _AGE = Column("year", q.YEAR), Column("age", q.AGE)
_SVALBARD = Column("svalbard", barents.SVALBARD_SHARE, blank_ok=True)
_EATEN = Column("capelin_eaten_kg_month", barents.CAPELIN_EATEN, blank_ok=True)
_IMMATURE = Column("immature_fraction", barents.IMMATURE_EATEN, blank_ok=True)

_OWN_NAMES = {"stock_n": "number_billion", "stock_wt": "weight_kg", "mat": "mature", "harvest": "f"}
_THOUSANDS_PER_BILLION = 1e6


def _check_weighed(table: pd.DataFrame, context: Context) -> None:
    weightless = (table["weight_kg"] == 0) & (table["number_billion"] > 0) & (table["age"] >= 2)
    cause = "cod of no weight would eat nothing. Does 0 stand for a missing value?"
    screening.flag(table, weightless, "weight_kg", lambda _: cause, context, certain=True)


_TIDY = Schema(
    "cod table",
    (
        Column("year", q.YEAR, required=False),
        _AGE,
        Column("number_billion", barents.COD_NUMBER),
        Column("weight_kg", barents.COD_WEIGHT),
        Column("mature", q.MATURE_SHARE),
        replace(_SVALBARD, required=False),
        Column("m", barents.COD_MORTALITY, required=False, blank_ok=True),
        Column("f", barents.COD_MORTALITY, required=False, blank_ok=True),
    ),
    key=("year", "age"),
    checks=(
        screening.each_year("number_billion", barents.COD_TOTAL, where="age >= 3"),
        screening.each_year("weight_kg", barents.TYPICAL_COD_WEIGHT, "median"),
        _check_weighed,
        screening.usual_at_age("number_billion", barents.COD_NUMBER, barents.COD_NUMBER_AT_AGE),
        screening.usual_at_age("weight_kg", barents.COD_WEIGHT, barents.COD_WEIGHT_AT_AGE),
        screening.usual_at_age("mature", q.MATURE_SHARE, barents.COD_MATURE_AT_AGE),
        screening.along_cohorts("number_billion", ("m", "f"), factor=2.5, first_age=3),
        screening.no_lost_rows("age", by=("year",)),
    ),
)


def _from_assessment(table: pd.DataFrame, context: Context) -> pd.DataFrame:
    """An assessment's quantities as the tidy table, less any year without weights or maturity."""
    table = table.assign(at=np.arange(len(table))).dropna(subset="stock_n")
    for name in ("stock_wt", "mat"):
        known = table[name].notna().groupby(table["year"]).transform("any")
        if not known.all():
            context.note(f"{years.spans(table['year'][~known])} has no {name}, and is left out")
        table = table[known]
        for at in table["at"][table[name].isna()]:
            raise context.error("there are cod of that age, but the cell is empty", name, at)
    if table.empty:
        raise context.error("no year has numbers, weights and maturity together")
    table = table.assign(stock_n=table["stock_n"] / _THOUSANDS_PER_BILLION)
    table = table.rename(columns=_OWN_NAMES)
    context.found |= {
        new: context.found[old] for old, new in _OWN_NAMES.items() if old in context.found
    }
    for check in _TIDY.checks:
        check(table.reset_index(drop=True), context)
    return table.drop(columns="at")


_ASSESSED = Schema(
    "cod assessment",
    (
        _YEAR,
        _AGE,
        Column("stock_n", assessed.NUMBER, blank_ok=True),
        Column("stock_wt", barents.COD_WEIGHT, blank_ok=True),
        Column("mat", q.MATURE_SHARE, blank_ok=True),
        Column("m", barents.COD_MORTALITY, required=False, blank_ok=True),
        Column("harvest", barents.COD_MORTALITY, required=False, blank_ok=True),
    ),
    key=("year", "age"),
    finish=_from_assessment,
)
_FED = replace(_TIDY, columns=(*_TIDY.columns, replace(_EATEN, required=False)))

COD = replace(_TIDY, forms=(_TIDY, _ASSESSED))
FED_COD = replace(_FED, forms=(_FED, _ASSESSED))
"""The same with the capelin that each cod ate, which only a past season needs."""

_LONG_SVALBARD = Schema("Svalbard fractions", (_YEAR, _AGE, _SVALBARD), key=("year", "age"))
SVALBARD = replace(
    _LONG_SVALBARD,
    forms=(
        _LONG_SVALBARD,
        Schema("Svalbard fractions", (_YEAR,), key=("year",), ages=Ages(_SVALBARD, "long")),
    ),
)

_FRACTIONS = Schema("stomach", (_YEAR, _IMMATURE), key=("year",))
STOMACHS = replace(_FRACTIONS, forms=(replace(_FRACTIONS, ages=Ages(_EATEN, "long")),))
