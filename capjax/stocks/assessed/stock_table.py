"""The table of an assessed stock, under FLR's names."""

from typing import Any

from capjax.core import quantities as q
from capjax.reading import Column, Schema, screening
from capjax.stocks.assessed import quantities as assessed

_WEIGHTS = ("stock_wt", "catch_wt", "landings_wt", "discards_wt")


def numbers_column(name: str, *aliases: str, **more: Any) -> Column:
    """Numbers of fish, in thousands as assessments give them unless the header says otherwise."""
    return Column(name, assessed.NUMBER, aliases=aliases, **more)


def _weight(name: str, *aliases: str, required: bool = False) -> Column:
    return Column(name, assessed.WEIGHT, required, blank_ok=True, aliases=aliases)


def _share(name: str, *aliases: str, required: bool = False) -> Column:
    return Column(name, assessed.SHARE, required, blank_ok=True, aliases=aliases)


STOCK = Schema(
    "stock",
    (
        Column("assessment", required=False),
        Column("year", q.YEAR),
        Column("age", q.AGE),
        numbers_column("stock_n", "n", "number", blank_ok=True),
        Column("harvest", assessed.F, blank_ok=True, aliases=("f",)),
        Column("m", assessed.M, blank_ok=True),
        _share("mat", "mature", "maturity", required=True),
        _weight("stock_wt", "stock_weight", "weight", required=True),
        _weight("catch_wt", "catch_weight"),
        _weight("landings_wt"),
        _weight("discards_wt"),
        _share("landings_fraction"),
        Column("landings_n", assessed.NUMBER, required=False, blank_ok=True),
        Column("discards_n", assessed.NUMBER, required=False, blank_ok=True),
        Column("catch_n", assessed.NUMBER, required=False, blank_ok=True),
        _share("harvest_spwn"),
        _share("m_spwn"),
        Column("tac_kt", assessed.ASSUMED_TAC, required=False, blank_ok=True),
    ),
    key=("assessment", "year", "age"),
    checks=(
        screening.each_year("stock_n", assessed.YEARS_NUMBER),
        screening.like_other_years("stock_n", factor=300),
        screening.along_cohorts("stock_n", ("harvest", "m"), factor=4, first_age=2),
        *(screening.overall(name, assessed.TYPICAL_WEIGHT) for name in _WEIGHTS),
        *(screening.like_other_years(name, factor=4) for name in _WEIGHTS[:2]),
        screening.like_other_years("harvest", factor=5, least=0.25),
        screening.like_other_years("m", factor=4, least=0.1),
        screening.like_other_years("mat", factor=4, least=0.25),
        screening.no_lost_rows("year", by=("assessment",)),
        screening.no_lost_rows("age", by=("assessment", "year")),
    ),
)
