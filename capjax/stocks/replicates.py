"""Reading a fit's bootstrap replicates back, as the input of a forecast."""

from typing import Any

import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Schema
from capjax.studies.run import Run


def read_replicates(run: Run[Any], field: str, schema: Schema) -> pd.DataFrame:
    """The table of the setting `field`, less the empty rows that failed refits leave."""
    table, name = run.read(field, schema), run.source(field).name
    parameters = [column.name for column in schema.columns if column.required]
    blank = table[parameters].isna()
    failed = blank.all(axis=1)
    run.refuse(field, blank[~failed], "the cell is empty")
    if failed.all():
        raise InputError(f"{name} has no row with {' and '.join(parameters)}")
    if failed.any():
        run.warn(f"{name}: left out {failed.sum():,} of {len(table):,} rows, which are empty.")
    return table[~failed]
