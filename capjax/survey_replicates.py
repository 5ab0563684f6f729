"""A survey's bootstrap replicates, which an advice takes in place of a CV."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.errors import InputError
from capjax.reading import Column, Schema
from capjax.study import Run

SURVEY_REPLICATES = Schema(
    "survey replicates",
    (
        Column("replicate", "integer", required=False, aliases=("BootstrapID",)),
        Column("age", "integer", minimum=1, maximum=30, required=False, blank_ok=True),
        Column("maturing_biomass_kt", plausible=(0.01, 20_000)),
    ),
    key=("replicate", "age"),
)

_FEWEST = 100


def read_survey_replicates(run: Run[Any], field: str) -> NDArray[np.float64]:
    """Maturing biomass in kt, by replicate and by age from 1, with unknown age last."""
    table, name = run.read(field, SURVEY_REPLICATES), run.source(field).name
    if "age" in table and "replicate" not in table:
        raise InputError(f"{name} has ages, so it needs a replicate column too")
    rows = pd.factorize(table["replicate"])[0] if "replicate" in table else np.arange(len(table))
    ages = table["age"].fillna(0).to_numpy(int) if "age" in table else np.zeros(len(table), int)
    biomass = np.zeros((rows.max() + 1, ages.max() + 1))
    np.add.at(biomass, (rows, ages - 1), table["maturing_biomass_kt"].to_numpy())
    if not biomass.any():
        raise InputError(f"{name}: every replicate's maturing_biomass_kt is 0")
    if len(biomass) < _FEWEST:
        run.warn(f"{name} has only {len(biomass)} replicates, too few to show the survey's tails.")
    return biomass
