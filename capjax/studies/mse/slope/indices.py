"""The table of past survey indices."""

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.reading import Column, Context, Reader, Schema, screening
from capjax.studies.mse.slope.settings import MAX_SURVEYS, SlopeSettings

ASSUMED_SURVEYS = 3
ASSUMED_SIGMA = 0.25

_TIME_OF_YEAR = q.Quantity("a time of year", "", (0, 1))


def optional(name: str, quantity: q.Quantity) -> Column:
    """A column that may be absent, or have empty cells."""
    return Column(name, quantity, required=False, blank_ok=True)


def _check_indices(table: pd.DataFrame, context: Context) -> None:
    """An index of biomass moves slowly. One at age follows its year classes, which do not."""
    aged = table.get("age", np.nan * table["at"]).notna()
    for rows, factor in ((table[~aged], 6), (table[aged], 300)):
        screening.like_other_years("index", factor, ("survey", "age"))(
            rows[rows["index"] > 0], context
        )


SURVEYS = Schema(
    "survey indices",
    (
        Column("survey", required=False, aliases=("fleet",)),
        Column("year", q.YEAR),
        Column("index", q.RELATIVE, blank_ok=True),
        *(optional(name, q.AGE) for name in ("age", "first_age", "last_age")),
        *(optional(name, _TIME_OF_YEAR) for name in ("timing", "start", "end")),
        optional("of_ssb", q.YES_OR_NO),
    ),
    key=("survey", "year", "age"),
    checks=(_check_indices,),
)


def read_surveys(reader: Reader[SlopeSettings]) -> pd.DataFrame | None:
    """The indices; None for a stock of the user's own that comes without any."""
    settings = reader.settings
    if settings.stock is not None and settings.surveys is None:
        reader.warn(
            "No --survey was given, so the surveys are assumed: they see the exploitable biomass "
            f"in mid-year, without error in the past. By default there are {ASSUMED_SURVEYS}, with "
            f"--survey-sigma {ASSUMED_SIGMA} and --survey-rho 0."
        )
        return None
    table = reader.read("surveys", SURVEYS)
    table = table.assign(survey=table.get("survey", "survey"))
    table = table.reindex(columns=[column.name for column in SURVEYS.columns])
    if table["survey"].nunique() > MAX_SURVEYS:
        raise InputError(f"{reader.source('surveys').name} has more than {MAX_SURVEYS} surveys")
    table["timing"] = table["timing"].fillna(table[["start", "end"]].mean(axis=1))
    if untimed := table.groupby("survey")["timing"].count().loc[lambda n: n == 0].index.tolist():
        reader.note(f"No timing is given for {', '.join(untimed)}; mid-year is assumed.")
    by_survey = table.assign(age=table["age"].notna()).groupby("survey")
    same = ["age", "first_age", "last_age", "of_ssb"]
    differs = by_survey[same].transform(lambda x: x.fillna(-1) != x.fillna(-1).iloc[0])
    reader.refuse(
        "surveys", differs, "the rows of a survey must all describe its ages the same way"
    )
    return table
