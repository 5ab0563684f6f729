"""The cod of the coming winter, as the forecast's predation ability."""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.settings import ForecastSettings
from capjax_kernels.cod import Cod, ability_at_age
from capjax_kernels.forecast import Predators

_AGE = Column("age", q.AGE)

_SVALBARD = Column("svalbard", barents.SVALBARD_SHARE, blank_ok=True)


def _check_weighed(table: pd.DataFrame, context: Context) -> None:
    weightless = (table["weight_kg"] == 0) & (table["number_billion"] > 0) & (table["age"] >= 2)
    cause = "cod of no weight would eat nothing. Does 0 stand for a missing value?"
    screening.flag(table, weightless, "weight_kg", lambda _: cause, context, certain=True)


COD = Schema(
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
SVALBARD = Schema(
    "Svalbard fractions", (Column("year", q.YEAR), _AGE, _SVALBARD), key=("year", "age")
)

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
    """

    predators: Predators
    year: int | None
    by_row: pd.Series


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

    cod = Cod(
        age=ages.astype(float),
        number=rows["number_billion"].to_numpy(),
        weight=rows["weight_kg"].to_numpy(),
        mature=rows["mature"].to_numpy(),
        svalbard=_svalbard(reader, table, ages),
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
    return WinterCod(predators, year, pd.Series(ability.mean(axis=(0, 1)), rows.index))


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


def _svalbard(reader: Reader[ForecastSettings], cod: pd.DataFrame, ages: np.ndarray) -> np.ndarray:
    """Fractions by year and age: the cod table's own, and the other table's where it has none."""
    wanted = reader.settings.svalbard_years
    fractions = _by_year_and_age(cod)
    covered = set(fractions.index).issuperset(wanted or [FIRST_SVALBARD_YEAR])
    if not covered or reader.settings.svalbard is not None:
        own = set(fractions.index)
        fractions = fractions.combine_first(
            _by_year_and_age(reader.read("svalbard", SVALBARD, screen=False))
        )
        borrowed = set(_chosen(fractions, wanted).index) - own
        reader.screen("svalbard", borrowed)
        if borrowed:
            reader.note(
                f"The Svalbard fractions of {years.spans(borrowed)} are not in the cod table, and "
                f"come from {reader.source('svalbard').name}."
            )
    chosen = _chosen(fractions, wanted)
    reader.screen("cod", chosen.index, "svalbard")
    # An age without a fraction takes that of the next younger age, as in a plus group.
    every_age = chosen.reindex(columns=sorted({*chosen.columns, *ages})).ffill(axis=1).bfill(axis=1)
    return every_age[ages].to_numpy(float)


def _by_year_and_age(table: pd.DataFrame) -> pd.DataFrame:
    known = table.reindex(columns=["year", "age", "svalbard"]).dropna()
    return known.pivot(index="year", columns="age", values="svalbard")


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
