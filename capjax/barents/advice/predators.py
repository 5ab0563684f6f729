"""The cod of the coming winter, as the forecast's predation ability."""

import jax
import numpy as np
import pandas as pd

from capjax import years
from capjax.barents.settings import ForecastSettings
from capjax.errors import InputError
from capjax.reading import Column, Schema
from capjax.study import Run
from capjax_kernels.cod import Cod, ability_at_age
from capjax_kernels.forecast import Predators

_AGE = Column("age", "integer", maximum=40)

COD = Schema(
    "cod table",
    (
        Column("year", "integer", required=False),
        _AGE,
        Column("number_billion", plausible=(0.002, 20)),
        Column("weight_kg", plausible=(0.01, 30)),
        Column("mature", maximum=1),
        Column("svalbard", maximum=1, required=False, blank_ok=True),
        Column("m", required=False, blank_ok=True),
        Column("f", required=False, blank_ok=True),
    ),
    key=("year", "age"),
)
SVALBARD = Schema(
    "Svalbard fractions",
    (Column("year", "integer"), _AGE, Column("svalbard", maximum=1, blank_ok=True)),
    key=("year", "age"),
)

FIRST_SVALBARD_YEAR = 2014
"""From this year the survey covered the cod well (WKCAPELIN 2.1.8)."""

FIRST_UNCERTAIN_AGE = 3

_by_svalbard_year = jax.jit(
    jax.vmap(ability_at_age, in_axes=(Cod(None, None, None, None, 0, None),))
)


def read_predators(run: Run[ForecastSettings], wanted: int | None) -> tuple[Predators, int | None]:
    """The cod of the year `wanted` or ``--cod-year``, and the year that was used."""
    settings = run.settings
    table, name = run.read("cod", COD), run.source("cod").name
    if "year" in table:
        year: int | None = _cod_year(run, table["year"], name, wanted)
    else:
        year = settings.cod_year or wanted
        table = table.assign(year=year or 0)
    rows = table[table["year"] == (year or 0)].sort_values("age")
    ages = rows["age"].to_numpy()
    if absent := set(range(2, 11)) - set(ages):
        run.note(f"{name} lacks age {years.spans(absent)} in that year; those cod eat nothing.")

    cod = Cod(
        age=ages.astype(float),
        number=rows["number_billion"].to_numpy(),
        weight=rows["weight_kg"].to_numpy(),
        mature=rows["mature"].to_numpy(),
        svalbard=_svalbard(run, table, ages),
        mortality=_mortality(run, rows) if settings.cod_mortality else np.zeros(len(ages)),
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
    return Predators(ability[..., ~uncertain].sum(axis=-1), ability[..., uncertain], cvs), year


def _cod_year(run: Run[ForecastSettings], present: pd.Series, name: str, wanted: int | None) -> int:
    last = int(present.max())
    if (given := run.settings.cod_year) is not None:
        years.require([given], present, "--cod-year", name)
        return given
    if wanted is None:
        run.warn(f"No survey year is known, so the cod are the last in {name}: {last}.")
        return last
    if wanted == last + 1:
        run.warn(f"{name} has no {wanted}, so the cod of {last} stand in for that winter's.")
        return last
    if wanted not in set(present):
        raise InputError(
            f"{name} has no cod for {wanted}; its years are {years.spans(present)}. Give --cod "
            "with that year, or choose another with --cod-year"
        )
    return wanted


def _svalbard(run: Run[ForecastSettings], cod: pd.DataFrame, ages: np.ndarray) -> np.ndarray:
    """Fractions by year and age: the cod table's own, and the other table's where it has none."""
    wanted = run.settings.svalbard_years
    fractions = _by_year_and_age(cod)
    covered = set(fractions.index).issuperset(wanted or [FIRST_SVALBARD_YEAR])
    if not covered or run.settings.svalbard is not None:
        own = set(fractions.index)
        fractions = fractions.combine_first(_by_year_and_age(run.read("svalbard", SVALBARD)))
        if borrowed := set(_chosen(fractions, wanted).index) - own:
            run.note(
                f"The Svalbard fractions of {years.spans(borrowed)} are not in the cod table, and "
                f"come from {run.source('svalbard').name}."
            )
    chosen = _chosen(fractions, wanted)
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


def _mortality(run: Run[ForecastSettings], rows: pd.DataFrame) -> np.ndarray:
    rates = rows.reindex(columns=["m", "f"])
    run.refuse("cod", rates.isna(), "--cod-mortality needs a value")
    return rates.sum(axis=1).to_numpy(float)
