"""The table of observed seasons, to which the cod's feeding is fitted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.mortality import DOUBTFUL_YEARS
from capjax_kernels import season
from capjax_kernels.forecast import KT_PER_MT

CATCHES = [f"catch_{month}_mt" for month in ("oct", "nov", "dec", "jan", "feb", "mar")]

_MOST_EATEN = 2.0


def _check_eaten(table: pd.DataFrame, context: Context) -> None:
    """Stomach data may exceed a poor survey, but not by much in a year that is fitted."""
    eaten = table["consumption_mt"] > _MOST_EATEN * table["maturing_biomass_mt"]

    def cause(row: Any) -> str:
        return (
            f"the cod would have eaten far more than the {row['maturing_biomass_mt']:g} Mt that "
            "were maturing. Is one of the two mistyped, or are their columns swapped?"
        )

    screening.flag(table, eaten & table["monthly_m"].notna(), "consumption_mt", cause, context)


SEASONS = Schema(
    "consumption table",
    (
        Column("survey_year", q.YEAR, aliases=("year",)),
        Column("maturing_biomass_mt", barents.MATURING_BIOMASS.in_unit("mt")),
        Column("monthly_m", barents.MONTHLY_M, blank_ok=True),
        *(Column(name, barents.MONTHLY_CATCH.in_unit("mt")) for name in CATCHES),
        Column("consumption_mt", barents.CONSUMPTION.in_unit("mt")),
        Column("predation_ability", barents.PREDATION_ABILITY),
    ),
    key=("survey_year",),
    year="survey_year",
    checks=(
        screening.overall(
            "consumption_mt", replace(barents.CONSUMPTION, possible=(3, 10_000)).in_unit("mt")
        ),
        screening.overall(
            "predation_ability", replace(barents.PREDATION_ABILITY, possible=(0.02, 50))
        ),
        _check_eaten,
        screening.no_lost_rows("survey_year", may_lack=DOUBTFUL_YEARS),
    ),
)

_FEWEST_YEARS = 4


def read_seasons(
    reader: Reader[Any], field: str, years: Sequence[int] | None = None, exclude: Sequence[int] = ()
) -> pd.DataFrame:
    """The years to fit, from the setting `field`. A year without a mortality is left out."""
    name = reader.source(field).name
    table = calendar.select(
        reader.read(field, SEASONS, screen=False), "survey_year", name, years, exclude
    )
    if (blank := table["monthly_m"].isna()).any():
        left_out = calendar.spans(table.loc[blank, "survey_year"])
        reader.tell(
            field, f"The consumption fit leaves out {left_out}: monthly_m is empty in {name}."
        )
    table = table[~blank]
    reader.screen(field, table["survey_year"])
    if len(table) < _FEWEST_YEARS:
        raise InputError(
            f"{name}: the consumption fit has 3 parameters and needs at least {_FEWEST_YEARS} "
            f"years, not {len(table)}"
        )
    unfed = _unfed(
        *(table[name].to_numpy() for name in ("maturing_biomass_mt", "monthly_m", CATCHES))
    )
    for row, year, left in zip(table.index, table["survey_year"], np.asarray(unfed), strict=True):
        if left < 0:
            raise InputError(
                f"{name}, row {row}: in survey year {year} the catch alone exceeds the maturing "
                f"biomass, by {-left * KT_PER_MT:,.3g} kt after autumn mortality. Check that both "
                "are in Mt"
            )
    return table


@jax.jit
@jax.vmap
def _unfed(biomass: jax.Array, monthly_m: jax.Array, catches: jax.Array) -> jax.Array:
    return season.autumn(biomass, monthly_m, catches[:3], floor=False).end - catches[3:].sum()
