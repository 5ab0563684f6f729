"""The replicates of a survey, or a fit's refits or draws, read back as the input of a forecast."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.reading import Column, Reader, Schema, screening

_AGE = replace(q.AGE, possible=(1, 30))
_OF_AN_AGE = q.Quantity("the maturing biomass of an age", "kt", (0, 100_000), (0, 20_000))

SURVEY_REPLICATES = Schema(
    "survey replicates",
    (
        Column("replicate", q.SERIAL, required=False, aliases=("BootstrapID",)),
        Column("age", _AGE, required=False, blank_ok=True),
        Column("maturing_biomass_kt", _OF_AN_AGE),
    ),
    key=("replicate", "age"),
    checks=(
        screening.overall("maturing_biomass_kt", replace(_OF_AN_AGE, possible=(0.01, 20_000))),
    ),
)

UNCONVERGED = "unconverged"
"""The `status` of posterior draws that failed their diagnostics."""

_STATUS = Column("status", required=False, blank_ok=True)
_FEWEST = 100
_WIDEST_GAP = 3


def read_survey_replicates(
    reader: Reader[Any], field: str, stock: q.Quantity
) -> NDArray[np.float64]:
    """Maturing biomass in kt, by replicate and by age from 1, with unknown age last.

    Their mean is held to `stock`.
    """
    table, name = reader.read(field, SURVEY_REPLICATES), reader.source(field).name
    if "age" in table and "replicate" not in table:
        raise InputError(f"{name} has ages, so it needs a replicate column too")
    rows = pd.factorize(table["replicate"])[0] if "replicate" in table else np.arange(len(table))
    ages = table["age"].fillna(0).to_numpy(int) if "age" in table else np.zeros(len(table), int)
    biomass = np.zeros((rows.max() + 1, ages.max() + 1))
    np.add.at(biomass, (rows, ages - 1), table["maturing_biomass_kt"].to_numpy())
    if not biomass.any():
        raise InputError(f"{name}: every replicate's maturing_biomass_kt is 0")
    totals, flag = biomass.sum(axis=1), flag_name(field)[2:]
    if stock.unusual(mean := float(totals.mean())):
        reader.doubt(
            flag, f"The replicates in {name} average {mean:,.4g} kt, but {stock.fault(mean)}"
        )
    elif q.SURVEY_CV.unusual(cv := float(totals.std() / mean)):
        usual = replace(q.SURVEY_CV, advice="Is a replicate mistyped, or are they all the same?")
        reader.doubt(flag, f"The replicates in {name} have a CV of {cv:.2g}, but {usual.fault(cv)}")
    elif (row := _apart(totals)) is not None:
        reader.doubt(
            flag,
            f"Replicate {row + 1} in {name} has {totals[row]:,.4g} kt, which is far from all the "
            f"others, whose median is {np.median(totals):,.4g} kt. Is it mistyped?",
        )
    if len(biomass) < _FEWEST:
        reader.warn(
            f"{name} has only {len(biomass)} replicates, too few to show the survey's tails."
        )
    return biomass


def _apart(totals: NDArray[np.float64]) -> int | None:
    """The smallest or largest of many replicates, if its neighbour is several times off."""
    if len(totals) < _FEWEST:
        return None
    least, second, *_, last_but_one, most = np.argsort(totals).tolist()
    if _WIDEST_GAP * totals[least] < totals[second]:
        return int(least)
    return int(most) if totals[most] > _WIDEST_GAP * totals[last_but_one] else None


def read_replicates(reader: Reader[Any], field: str, schema: Schema) -> pd.DataFrame:
    """The table of the setting `field`, less the empty rows that failed refits leave."""
    table = reader.read(field, replace(schema, columns=(*schema.columns, _STATUS)))
    reader.refuse(
        field,
        table.filter(["status"]) == UNCONVERGED,
        "these draws failed their diagnostics. Run the fit again as its warning says",
    )
    table, name = table.drop(columns="status", errors="ignore"), reader.source(field).name
    parameters = [column.name for column in schema.columns if column.required]
    blank = table[parameters].isna()
    failed = blank.all(axis=1)
    reader.refuse(field, blank[~failed], "the cell is empty")
    if failed.all():
        raise InputError(f"{name} has no row with {' and '.join(parameters)}")
    if failed.any():
        reader.warn(f"{name}: left out {failed.sum():,} of {len(table):,} rows, which are empty.")
    return table[~failed]
