"""What the cod of past winters could eat, and what their stomachs say they ate (WKCAPELIN BS7)."""

from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core import years
from capjax.reading import Reader
from capjax.stocks.barents.cod import FIRST_SVALBARD_YEAR, at_ages, by_year_and_age
from capjax.stocks.barents.cod_table import FED_COD, STOMACHS, SVALBARD
from capjax.stocks.barents.extension import BUNDLED, bundled_rows, layered
from capjax_kernels.cod import Cod, empirical_consumption, predation_ability

_EATEN = "capelin_eaten_kg_month"


def past_winters(reader: Reader[Any], wanted: pd.DataFrame) -> pd.DataFrame:
    """The consumption and predation ability of the winter after each survey year.

    Args:
        wanted: By survey year, which of the two will be used.
    """
    cod, stomachs = layered(reader, "cod", FED_COD), layered(reader, "stomachs", STOMACHS)
    fractions = _first_of("svalbard", cod, layered(reader, "svalbard", SVALBARD))
    eaten = _first_of(_EATEN, stomachs, cod, bundled_rows(reader, "cod", FED_COD))
    immature = stomachs.groupby("year")["immature_fraction"].mean()

    unknown = pd.Index(cod["year"].unique()).difference(fractions.index)
    usual = fractions[fractions.index >= FIRST_SVALBARD_YEAR].mean()
    fractions = fractions.reindex(fractions.index.union(unknown))
    fractions.loc[unknown] = np.tile(usual, (len(unknown), 1))
    _check(reader, cod, wanted.set_axis(wanted.index + 1), unknown)

    columns = cod[["age", "number_billion", "weight_kg", "mature"]].to_numpy(float).T[..., None]
    ages = np.unique(cod["age"])
    rows = Cod._make([*columns, _of_rows(at_ages(fractions, ages), cod), np.zeros((len(cod), 1))])
    terms = _terms(
        rows, _of_rows(_with_plus_group(eaten, ages), cod), immature.reindex(cod["year"]).to_numpy()
    )
    table = pd.DataFrame(np.column_stack(terms), cod["year"] - 1, wanted.columns)
    return table.groupby(level=0).sum().mask(table.isna().groupby(level=0).any())


@jax.jit
@jax.vmap
def _terms(cod: Cod, eaten: jax.Array, immature: jax.Array) -> tuple[jax.Array, jax.Array]:
    return empirical_consumption(cod, eaten, immature), predation_ability(cod)[0]


def _first_of(column: str, *tables: pd.DataFrame) -> pd.DataFrame:
    """Each year's values at age, from the first table that has them. The user's come first."""
    parts = [
        by_year_and_age(table[(table["source"] == BUNDLED) == bundled], column)
        for bundled in (False, True)
        for table in tables
    ]
    values = pd.concat([part for part in parts if len(part)])
    return values[~values.index.duplicated()]


def _with_plus_group(eaten: pd.DataFrame, ages: np.ndarray) -> pd.DataFrame:
    """Older cod eat as the oldest given do. Any other gap stays, since intake grows with age."""
    eaten = eaten.reindex(columns=sorted({*eaten.columns, *ages}))
    return eaten.mask(eaten.bfill(axis=1).isna(), eaten.ffill(axis=1))[ages]


def _of_rows(values: pd.DataFrame, cod: pd.DataFrame) -> np.ndarray:
    position = values.columns.get_indexer(pd.Index(cod["age"]))
    by_row = values.reindex(cod["year"]).to_numpy(float)
    return np.take_along_axis(by_row, position[:, None], axis=1)


def _check(reader: Reader[Any], cod: pd.DataFrame, wanted: pd.DataFrame, unknown: pd.Index) -> None:
    """Screens the winters that are used, and says what was assumed for them."""
    used = wanted.index[wanted.any(axis=1)].intersection(pd.Index(cod["year"].unique()))
    if used.empty:
        return
    for field, schema in (("cod", FED_COD), ("svalbard", SVALBARD), ("stomachs", STOMACHS)):
        reader.read(field, schema, screen=False)
        reader.screen(field, used)
    if len(assumed := used.intersection(unknown)):
        reader.warn(
            f"The Svalbard fractions of {years.spans(assumed)} are assumed to be the mean of those "
            f"from {FIRST_SVALBARD_YEAR}. Give that winter's own in --svalbard."
        )
    youngest = cod.groupby("year")["age"].min()[used]
    if len(short := used[youngest > np.where(wanted.loc[used, "consumption_mt"], 1, 2)]):
        reader.warn(
            f"The cod of {years.spans(short)} lack the youngest ages. The bundled seasons count "
            "what cod eat from age 1, so the cells computed for that winter are too low."
        )
