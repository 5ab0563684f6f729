"""One year of the survey by length and age, and the biomass in it that is maturing."""

from typing import Any

import jax
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from capjax import reading
from capjax.core import years
from capjax.reading import Reader
from capjax.reading.context import listed
from capjax.reading.survey.fish import CONDITION
from capjax_kernels import maturation

CUT_OFF_CM = 14.0
LOGISTIC_P1 = 3.5
LOGISTIC_P2_CM = 13.89

_LOST_SHARE = 0.01
_LOST_KT = 10


def read_year(reader: Reader[Any], year: int | None) -> tuple[pd.DataFrame, int | None]:
    """The rows of `year`, by default the last, and that year if the table or the user names it."""
    table, name = reader.read("survey", reading.SURVEY, screen=False), reader.source("survey").name
    if "year" in table:
        if year is None:
            year = int(table["year"].max())
            if table["year"].nunique() > 1:
                reader.tell("survey", f"No --year given: used the last in {name}, {year}.")
        years.require([year], table["year"], "--year", name)
        table = table[table["year"] == year]
    reader.screen("survey", [year])
    tell_of_weightless_fish(reader, table)
    return table, year


def tell_of_weightless_fish(reader: Reader[Any], rows: pd.DataFrame) -> None:
    """Fish without a weight count as no biomass. That is doubted where it matters in some year."""
    biomass = rows[age_columns(rows)].sum(axis=1) * CONDITION * rows["midpoint_cm"] ** 3
    lacking = (biomass > 0) & ~(rows["weight_g"] > 0)
    if not lacking.any():
        return
    count = rows.loc[lacking, age_columns(rows)].to_numpy().sum()
    text = (
        f"The survey has no weight for {count:.3g} billion fish "
        f"({'rows' if lacking.sum() > 1 else 'row'} {listed(rows.index[lacking])}), so they count "
        "as no biomass. At a usual weight for their length they would add "
        f"{biomass[lacking].sum():,.2f} kt."
    )
    maturing = biomass * (rows["length_cm"] >= CUT_OFF_CM)
    sums = pd.DataFrame({"lost": maturing * lacking, "all": maturing})
    sums = sums.groupby(np.asarray(rows.get("year", 0 * biomass))).sum()
    if (sums["lost"] > np.maximum(_LOST_SHARE * sums["all"], _LOST_KT)).any():
        reader.doubt("survey.weight_g", text)
    else:
        reader.tell("survey", text)


def age_columns(table: pd.DataFrame) -> list[str]:
    """The columns of numbers: age1, age2, ... and last age_unknown."""
    known = [name for name in table.columns if name.removeprefix("age").isdigit()]
    return [*sorted(known, key=lambda name: int(name[3:])), "age_unknown"]


def maturing_at_age(
    table: pd.DataFrame, length: ArrayLike, slope: ArrayLike | None = None
) -> NDArray[np.float64]:
    """Maturing biomass in kt, with a row for each curve and a column for each of `age_columns`.

    Args:
        length: The cut-off, or with `slope` (p1) the logistic curve's p2. One value or several.
    """
    numbers = table[age_columns(table)].to_numpy(float)
    weight = table["weight_g"].fillna(0).to_numpy(float)
    curves = (np.atleast_1d(length), None if slope is None else np.atleast_1d(slope))
    return np.array(_maturing(table["midpoint_cm"].to_numpy(float), numbers, weight, *curves))


def maturing_per_cm(
    table: pd.DataFrame, length: ArrayLike, slope: ArrayLike | None = None
) -> NDArray[np.float64]:
    """The change in `maturing_at_age` per cm of `length`.

    A cut-off moves whole classes, so its change is the mean over one class on either side.
    """
    width = 2 * float((table["midpoint_cm"] - table["length_cm"]).iloc[0])
    step = width if slope is None else 1e-5
    longer, shorter = (maturing_at_age(table, np.add(length, way * step), slope) for way in (1, -1))
    return (longer - shorter) / (2 * step)


@jax.jit
def _maturing(midpoint: Any, numbers: Any, weight: Any, lengths: Any, slopes: Any) -> jax.Array:
    def one(length: jax.Array, slope: jax.Array | None) -> jax.Array:
        share = (
            maturation.cut_off(midpoint, length)
            if slope is None
            else maturation.logistic(midpoint, slope, length)
        )
        return maturation.maturing_biomass(numbers, weight, share)

    return jax.vmap(one)(lengths, slopes)
