"""The cod of the coming winter, as the forecast's predation ability."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.stocks.barents.cod_table import COD, SVALBARD
from capjax.stocks.barents.extension import extended
from capjax.stocks.barents.settings import ForecastSettings
from capjax_kernels.cod import Cod, ability_at_age
from capjax_kernels.forecast import Predators

FIRST_SVALBARD_YEAR = 2014
"""From this year the survey covered the cod well (WKCAPELIN 2.1.8)."""

FIRST_UNCERTAIN_AGE = 3

_MAIN_PREDATORS = range(3, 9)

_by_svalbard_year = jax.jit(
    jax.vmap(ability_at_age, in_axes=(Cod(None, None, None, None, 0, None),))
)


class WinterCod(NamedTuple):
    """The cod of one winter.

    Attributes:
        by_row: The mean predation ability of each of its rows in the table.
        svalbard_year: The last year of the Svalbard fractions that are drawn from.
    """

    predators: Predators
    year: int | None
    by_row: pd.Series
    svalbard_year: int


def read_predators(reader: Reader[ForecastSettings], wanted: int | None) -> WinterCod:
    """The cod of the year `wanted` or ``--cod-year``."""
    settings = reader.settings
    table, name = reader.read("cod", COD, screen=False), reader.source("cod").name
    if "year" in table:
        year: int | None = _cod_year(settings, reader.remarks, table["year"], name, wanted)
    else:
        year = settings.cod_year or wanted
        table = table.assign(year=year or 0)
    reader.screen("cod", [year])
    rows = table[table["year"] == (year or 0)].sort_values("age")
    ages = rows["age"].to_numpy()
    if absent := set(range(2, 11)) - set(ages):
        text = f"{name} lacks age {years.spans(absent)} in that year, so those cod eat nothing."
        if absent & set(_MAIN_PREDATORS):
            reader.doubt("cod.age", text)
        else:
            reader.note(text)

    fractions = _svalbard(reader, table)
    cod = Cod(
        age=ages.astype(float),
        number=rows["number_billion"].to_numpy(),
        weight=rows["weight_kg"].to_numpy(),
        mature=rows["mature"].to_numpy(),
        svalbard=at_ages(fractions, ages).to_numpy(float),
        mortality=_mortality(reader, rows) if settings.cod_mortality else np.zeros(len(ages)),
    )
    ability = np.asarray(_by_svalbard_year(cod))[:, : 3 if settings.cod_mortality else 1]
    uncertain = ages >= FIRST_UNCERTAIN_AGE
    if not uncertain.any():
        raise InputError(f"{name} has no cod of age {FIRST_UNCERTAIN_AGE} or more in that year")
    cvs = np.array(settings.cod_cv)
    if cvs.size not in (1, ages.max() - FIRST_UNCERTAIN_AGE + 1):
        raise InputError(
            f"--cod-cv has {cvs.size} values; give one, or one for each age from "
            f"{FIRST_UNCERTAIN_AGE} to {ages.max()}"
        )
    cvs = cvs[(ages[uncertain] - FIRST_UNCERTAIN_AGE) % cvs.size]
    predators = Predators(ability[..., ~uncertain].sum(axis=-1), ability[..., uncertain], cvs)
    by_row = pd.Series(ability.mean(axis=(0, 1)), rows.index)
    return WinterCod(predators, year, by_row, int(fractions.index.max()))


def _cod_year(
    settings: ForecastSettings, remarks: Remarks, present: pd.Series, name: str, wanted: int | None
) -> int:
    last = int(present.max())
    if (given := settings.cod_year) is not None:
        years.require([given], present, "--cod-year", name)
        return given
    if wanted is None:
        remarks.warn(f"No survey year is known, so the cod are the last in {name}: {last}.")
        return last
    if wanted == last + 1:
        remarks.warn(f"{name} has no {wanted}, so the cod of {last} stand in for that winter's.")
        return last
    if wanted not in set(present):
        raise InputError(
            f"{name} has no cod for {wanted}; its years are {years.spans(present)}. Give --cod "
            "with that year, or choose another with --cod-year"
        )
    return wanted


def _svalbard(reader: Reader[ForecastSettings], cod: pd.DataFrame) -> pd.DataFrame:
    """Fractions by year and age: the cod table's own, and the other table's where it has none."""
    wanted = reader.settings.svalbard_years
    fractions = by_year_and_age(cod)
    covered = set(fractions.index).issuperset(wanted or [FIRST_SVALBARD_YEAR])
    if not covered or reader.settings.svalbard is not None:
        own = set(fractions.index)
        fractions = fractions.combine_first(by_year_and_age(extended(reader, "svalbard", SVALBARD)))
        borrowed = set(_chosen(fractions, wanted).index) - own
        reader.screen("svalbard", borrowed)
        if borrowed and not reader.settings.extend:
            reader.note(
                f"The Svalbard fractions of {years.spans(borrowed)} are not in the cod table, and "
                f"come from {reader.source('svalbard').name}."
            )
    chosen = _chosen(fractions, wanted)
    reader.screen("cod", chosen.index, "svalbard")
    if len(chosen) == 1 and wanted is None and reader.settings.svalbard is not None:
        reader.warn(
            f"The Svalbard fractions are those of {chosen.index[0]} alone. To draw from the "
            "bundled years too, give --extend."
        )
    return chosen


def at_ages(values: pd.DataFrame, ages: np.ndarray) -> pd.DataFrame:
    """Each year's values at `ages`. An age without one takes the next younger, as a plus group."""
    every_age = values.reindex(columns=sorted({*values.columns, *ages}))
    return every_age.ffill(axis=1).bfill(axis=1)[ages]


def by_year_and_age(table: pd.DataFrame, column: str = "svalbard") -> pd.DataFrame:
    """The values that `table` has in `column`, with a row for each year."""
    known = table.reindex(columns=["year", "age", column]).dropna()
    return known.pivot(index="year", columns="age", values=column)


def _chosen(fractions: pd.DataFrame, wanted: tuple[int, ...] | None) -> pd.DataFrame:
    if wanted is not None:
        years.require(
            wanted, fractions.index, "--svalbard-years", "the table of Svalbard fractions"
        )
        return fractions[fractions.index.isin(wanted)]
    if not (recent := fractions.index >= FIRST_SVALBARD_YEAR).any():
        raise InputError(
            f"no Svalbard fractions from {FIRST_SVALBARD_YEAR} on; give --svalbard-years"
        )
    return fractions[recent]


def _mortality(reader: Reader[ForecastSettings], rows: pd.DataFrame) -> np.ndarray:
    rates = rows.reindex(columns=["m", "f"])
    reader.refuse("cod", rates.isna(), "--cod-mortality needs a value")
    return rates.sum(axis=1).to_numpy(float)
