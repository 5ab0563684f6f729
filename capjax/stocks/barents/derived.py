"""The cells of a season that follow from the survey, the cohorts, the cod and their stomachs.

They are computed where they are empty or absent, in every command that reads ``--consumption``.

- `maturing_biomass_mt` is the survey's biomass from 14 cm.
- `monthly_m` is a twelfth of Z from age 2 to 3. It is never computed for 2015 or 2016, which rest
  on a poor survey. A season is not fitted if this is its only empty cell, as in 2016.
- `predation_ability` is that of the next 1 January.
- `consumption_mt` is three months of what the immature cod outside Svalbard ate, less the immature
  capelin.

``--stomachs`` has the `year` of the winter, `immature_fraction`, and the kg of capelin that a cod
ate in a month as `age1` and so on. Those may instead be the column `capelin_eaten_kg_month` of the
cod table. Older cod eat as the oldest age given. A year that your tables lack is looked up in the
bundled ones. A winter without Svalbard fractions takes the mean of those from 2014, with a warning.

A value that you give is always used, with a warning if it differs from the computed one by more
than 5% plus 0.002. The fit's table `seasons` can be given back as ``--consumption``.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax import reading
from capjax.core import years
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.reading.context import listed
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.extension import BUNDLED, layered
from capjax.stocks.barents.mortality import DOUBTFUL_YEARS, annual_z, known_cohorts
from capjax.stocks.barents.past_cod import past_winters
from capjax.stocks.barents.survey import CUT_OFF_CM, age_columns, tell_of_weightless_fish
from capjax_kernels import maturation
from capjax_kernels.forecast import KT_PER_MT

_NEEDS = {
    "maturing_biomass_mt": "--survey with the year {year}",
    "monthly_m": "--cohorts with that survey year, or --survey with {year} and {winter}",
    "consumption_mt": "--cod and --stomachs for {winter}, with the immature_fraction and each "
    "age's capelin_eaten_kg_month",
    "predation_ability": "--cod with the year {winter}",
}
DERIVED = list(_NEEDS)

_QUANTITIES = (
    barents.MATURING_BIOMASS.in_unit("mt"),
    barents.MONTHLY_M,
    barents.CONSUMPTION.in_unit("mt"),
    barents.PREDATION_ABILITY,
)
_SAME_SHARE, _SAME_AMOUNT = 0.05, 0.002
"""A given and a computed value agree within the sum of these. The report rounds to 0.001."""

_MOST_SHOWN = 5


def lacking_cells(table: pd.DataFrame) -> pd.DataFrame:
    """The cells to compute. An empty monthly_m in a row that is otherwise whole is left empty."""
    lacking = table.reindex(columns=DERIVED).isna()
    if "monthly_m" in table:
        lacking["monthly_m"] &= lacking.drop(columns="monthly_m").any(axis=1)
    return lacking


def completed(
    reader: Reader[Any], field: str, table: pd.DataFrame, unused: Sequence[str] = ()
) -> pd.DataFrame:
    """The seasons with the empty cells that can be computed, and their names in `computed`.

    The columns in `unused` are neither computed nor compared with the other tables.
    """
    own = (table["source"] != BUNDLED).to_numpy()
    if not own.any():
        return table.assign(computed="")
    year, name = pd.Index(table["survey_year"]), reader.source(field).name
    given = table.reindex(columns=DERIVED).set_axis(year)
    lacking = lacking_cells(table).set_axis(year)
    lacking[list(unused)] = False
    found = _computed(reader, lacking).assign(**dict.fromkeys(unused, np.nan))
    filled = lacking & found.notna()
    _tell_of_computed(reader, field, found[filled])
    _warn_of_differences(reader, name, given[own], found[own])
    values = given.mask(filled, found)
    return table.assign(
        **{column: values[column].to_numpy() for column in DERIVED},
        computed=[" ".join(filled.columns[row]) for row in filled.to_numpy()],
    )


def require_complete(name: str, table: pd.DataFrame) -> None:
    """Refuses a season that is to be used, but lacks a cell other than its mortality."""
    lacking = table[DERIVED].drop(columns="monthly_m").isna()
    for row, position in np.argwhere(lacking.to_numpy())[:1]:
        column, year = lacking.columns[position], table["survey_year"].iloc[row]
        raise InputError(
            f"{name}, row {table.index[row]}, column {column!r}: the cell is empty. To compute it, "
            f"give {_NEEDS[column].format(year=year, winter=year + 1)}"
        )


def _computed(reader: Reader[Any], lacking: pd.DataFrame) -> pd.DataFrame:
    """What the other tables give for each season. One that fills no cell may be at fault."""
    parts: list[tuple[list[str], Callable[[Reader[Any], pd.DataFrame], Any]]] = [
        (DERIVED[:1], _biomass),
        (DERIVED[1:2], _mortality),
        (DERIVED[2:], past_winters),
    ]
    found = pd.DataFrame(np.nan, lacking.index, DERIVED)
    for columns, compute in parts:
        wanted = lacking[columns]
        with suppress(*([] if wanted.any(axis=None) else [InputError])):
            found[columns] = pd.DataFrame(compute(reader, wanted)).reindex(found.index).to_numpy()
    return found


def _biomass(reader: Reader[Any], wanted: pd.DataFrame) -> pd.Series:
    survey = layered(reader, "survey", reading.SURVEY)
    used = survey[survey["year"].isin(wanted.index[wanted.any(axis=1)])]
    if len(used):
        reader.read("survey", reading.SURVEY, screen=False)
        reader.screen("survey", used["year"])
        tell_of_weightless_fish(reader, used[used["source"] != BUNDLED])
    by_class = _by_class(
        survey[age_columns(survey)].to_numpy(float)[:, None],
        survey[["weight_g"]].fillna(0).to_numpy(float),
        survey[["midpoint_cm"]].to_numpy(float),
    )
    return pd.Series(np.asarray(by_class), survey["year"]).groupby(level=0).sum() / KT_PER_MT


@jax.jit
@jax.vmap
def _by_class(numbers: jax.Array, weight: jax.Array, midpoint: jax.Array) -> jax.Array:
    share = maturation.cut_off(midpoint, CUT_OFF_CM)
    return maturation.maturing_biomass(numbers, weight, share).sum()


def _mortality(reader: Reader[Any], wanted: pd.DataFrame) -> pd.Series:
    z = annual_z(known_cohorts(reader))
    z = z[np.isfinite(z) & ~z.index.isin(DOUBTFUL_YEARS)]
    asked = wanted.index[wanted.any(axis=1)]
    if reader.settings.cohorts is not None and len(asked):
        reader.screen("cohorts", asked - 2)
    for year in asked.difference(z.index).difference(list(DOUBTFUL_YEARS)):
        need = _NEEDS["monthly_m"].format(year=year, winter=year + 1)
        reader.note(f"Survey year {year} has no mortality yet. That needs {need}.")
    return z / 12


def _tell_of_computed(reader: Reader[Any], field: str, cells: pd.DataFrame) -> None:
    cells = cells.dropna(how="all")
    for column, quantity in zip(DERIVED, _QUANTITIES, strict=True):
        for year, value in cells.loc[quantity.unusual(cells[column]), column].items():
            reader.doubt(
                f"consumption.{column}",
                f"The {column} of {year} is computed as {value:.3g}, but {quantity.fault(value)}",
            )
    if len(cells) > _MOST_SHOWN:
        reader.note(
            f"The empty cells of {years.spans(cells.index)} in {reader.source(field).name} were "
            "computed. 'capjax fit consumption' lists them."
        )
        return
    for year, row in cells.iterrows():
        values = ", ".join(f"{column} {value:.4g}" for column, value in row.dropna().items())
        reader.note(f"Computed for survey year {year}: {values}.")


def _warn_of_differences(
    reader: Reader[Any], name: str, given: pd.DataFrame, found: pd.DataFrame
) -> None:
    differs = (given - found).abs() > _SAME_AMOUNT + _SAME_SHARE * found.abs()
    cells = [
        f"{DERIVED[column]} of {given.index[row]} is {given.iloc[row, column]:.4g} against "
        f"{found.iloc[row, column]:.4g}"
        for row, column in np.argwhere(differs.to_numpy())
    ]
    if cells:
        reader.warn(
            f"{name} disagrees with what the survey, cohorts, cod and stomachs give, and its own "
            f"values are used: {listed(cells, _MOST_SHOWN)}."
        )
