"""A series of numbers at age, and its cohorts from one year to the next."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax import reading
from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.reading import Ages, Column, Reader, Schema
from capjax.stocks.barents.survey import age_columns
from capjax_kernels.survey_consistency import consistency

USUAL_AGES = (1, 2, 3, 4)

AT_AGE = Schema(
    "numbers at age",
    (Column("year", q.YEAR, aliases=("survey_year",)),),
    key=("year",),
    ages=Ages(
        Column(
            "number",
            q.Quantity("a number at age", "billions"),
            blank_ok=True,
            unit_option="number_unit",
        )
    ),
)
SERIES = reading.either(reading.SURVEY_NUMBERS, AT_AGE)


class Cohorts(NamedTuple):
    """Each of `ages` in each of `years`, beside the next age a year later."""

    ages: list[int]
    years: NDArray[np.int64]
    earlier: NDArray[np.float64]
    later: NDArray[np.float64]
    used: NDArray[np.bool_]
    correlation: NDArray[np.float64]


def read_series(reader: Reader[Any]) -> pd.DataFrame:
    """The numbers of the setting `survey`, with years as the index and ages as the columns."""
    table = reader.read("survey", SERIES)
    if "year" not in table:
        raise InputError(f"{reader.source('survey').name} has no column year, which a series needs")
    numbers = table.groupby("year")[age_columns(table)[:-1]].sum(min_count=1)
    return numbers.rename(columns=lambda name: int(name[3:]))


def correlate(
    years: pd.Index, ages: Sequence[int], numbers: NDArray[np.float64], logged: bool
) -> Cohorts:
    """The consistency from each age to the next, for `numbers` of shape (..., year, age)."""
    first = [age for age in ages if age + 1 in ages]
    starts = years[np.isin(years + 1, years)]

    def taken(step: int) -> NDArray[np.float64]:
        rows, columns = years.get_indexer(starts + step), [ages.index(age + step) for age in first]
        return numbers[..., rows, :][..., columns].swapaxes(-1, -2)

    earlier, later = taken(0), taken(1)
    correlation, used = np.full(earlier.shape[:-1], np.nan), np.zeros(earlier.shape, bool)
    if earlier.size:
        correlation, used = jax.device_get(_consistency(earlier, later, logged))
    return Cohorts(first, starts.to_numpy(), earlier, later, used, correlation)


@partial(jax.jit, static_argnames="logged")
def _consistency(earlier: jax.Array, later: jax.Array, logged: bool) -> Any:
    one = partial(consistency, logged=logged)
    return jnp.vectorize(one, signature="(n),(n)->(),(n)")(earlier, later)
