"""The table of observed seasons, to which the cod's feeding is fitted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import jax
import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.derived import DERIVED, completed, lacking_cells, require_complete
from capjax.stocks.barents.extension import BUNDLED, bundled_rows, extended
from capjax.stocks.barents.mortality import DOUBTFUL_YEARS
from capjax.stocks.barents.settings import Observations
from capjax_kernels import season
from capjax_kernels.forecast import KT_PER_MT

CATCHES = [f"catch_{month}_mt" for month in ("oct", "nov", "dec", "jan", "feb", "mar")]

_MOST_EATEN = 2.0


def _check_eaten(table: pd.DataFrame, context: Context) -> None:
    """Stomach data may exceed a poor survey, but not by much in a year that is fitted."""
    table = table.reindex(columns=table.columns.union(DERIVED))
    eaten = table["consumption_mt"] > _MOST_EATEN * table["maturing_biomass_mt"]

    def cause(row: Any) -> str:
        return (
            f"the cod would have eaten far more than the {row['maturing_biomass_mt']:g} Mt that "
            "were maturing. Is one of the two mistyped, or are their columns swapped?"
        )

    screening.flag(table, eaten & table["monthly_m"].notna(), "consumption_mt", cause, context)


def _derived(name: str, quantity: q.Quantity) -> Column:
    return Column(name, quantity, required=False, blank_ok=True)


SEASONS = Schema(
    "consumption table",
    (
        Column("survey_year", q.YEAR, aliases=("year",)),
        _derived("maturing_biomass_mt", barents.MATURING_BIOMASS.in_unit("mt")),
        _derived("monthly_m", barents.MONTHLY_M),
        *(Column(name, barents.MONTHLY_CATCH.in_unit("mt")) for name in CATCHES),
        _derived("consumption_mt", barents.CONSUMPTION.in_unit("mt")),
        _derived("predation_ability", barents.PREDATION_ABILITY),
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

S = TypeVar("S", bound=Observations)


def with_history(reader: Reader[S], field: str = "consumption", fitted: bool = True) -> Reader[S]:
    """The reader under ``--extend``, if the user's seasons are new and cannot stand alone."""
    settings = reader.settings
    if settings.extend or getattr(settings, field) is None:
        return reader
    own = reader.read(field, SEASONS, screen=False)
    new = own["survey_year"] > bundled_rows(reader, field, SEASONS)["survey_year"].max()
    too_few = fitted and new.any() and len(own) < _FEWEST_YEARS
    if not (too_few or (new.all() and lacking_cells(own).any(axis=None))):
        return reader
    reader.note(
        f"{reader.source(field).name} holds only {calendar.spans(own['survey_year'])}, so your "
        "tables extend the bundled history, as with --extend."
    )
    return reader.under(settings.model_copy(update={"extend": True}))


def all_seasons(
    reader: Reader[Any], field: str = "consumption", unused: Sequence[str] = ()
) -> pd.DataFrame:
    """Every season, with its `source` and the names of the cells that were `computed`."""
    table = extended(reader, field, SEASONS, "survey_year")
    year, own = table["survey_year"], table["source"] != BUNDLED
    if own.any() and not own.all() and (gap := range(year[~own].max() + 1, year[own].min())):
        reader.warn(
            f"The seasons of {calendar.spans(gap)} are neither in the bundled history nor in "
            f"{reader.source(field).name}."
        )
    table = completed(reader, field, table, unused)
    return table[[*(column.name for column in SEASONS.columns), "source", "computed"]]


def read_seasons(
    reader: Reader[Any], field: str, years: Sequence[int] | None = None, exclude: Sequence[int] = ()
) -> pd.DataFrame:
    """The years to fit, from the setting `field`."""
    return fitted_seasons(reader, field, all_seasons(reader, field), years, exclude)


def fitted_seasons(
    reader: Reader[Any],
    field: str,
    table: pd.DataFrame,
    years: Sequence[int] | None,
    exclude: Sequence[int],
) -> pd.DataFrame:
    """The chosen years of `table`, checked for the fit. A year without a mortality is left out."""
    name = reader.source(field).name
    table = calendar.select(table, "survey_year", name, years, exclude)
    if (blank := table["monthly_m"].isna()).any():
        left_out = calendar.spans(table.loc[blank, "survey_year"])
        own = (table.loc[blank, "source"] != BUNDLED).any()
        (reader.note if own else reader.assume)(
            f"The consumption fit leaves out {left_out}: monthly_m is empty in "
            f"{name if own or reader.source(field).bundled else 'the bundled history'}."
        )
    table = table[~blank]
    require_complete(name, table)
    reader.screen(field, table["survey_year"])
    if len(table) < _FEWEST_YEARS:
        raise InputError(
            f"{name}: the consumption fit has 3 parameters and needs at least {_FEWEST_YEARS} "
            f"years, not {len(table)}. To add it to the bundled history, give --extend"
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
