"""What the advice sheets share."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import pandas as pd

from capjax.core.record import Record
from capjax.core.remarks import repeating
from capjax.core.source import bundled_source
from capjax.reading import Reader
from capjax.studies.common.saved import recorded_settings

PUBLISHED = "ICES (2023)"
SSB_INTERVAL = "SSB 5% and 95% bound the 90% prediction interval: the middle 90% of the replicates."
QUANTILES = "The columns are quantiles of the replicates; 5% to 95% is the 90% prediction interval."

_NAMES = {"svalbard": "Svalbard fractions"}


def published(name: str) -> pd.DataFrame:
    """A bundled table that is shown, whether or not the run used it."""
    return pd.read_csv(BytesIO(bundled_source(name).content))


def reader_of(record: Record) -> Reader[Any]:
    """A reader of the tables that a run read. Its remarks were made then, and are dropped."""
    with repeating():
        return Reader(recorded_settings(record))


def is_given(record: Record, field: str) -> bool:
    """Whether the run read a table of the user's for `field`."""
    return field in record.inputs and not (field in record.bundled or record.inputs[field].bundled)


def vintages_in_words(vintages: Mapping[str, int | None]) -> list[str]:
    """A paragraph on the last year of each input, if any has years."""
    dated = [
        f"{_NAMES.get(name, name.replace('_', ' '))} {year}"
        for name, year in vintages.items()
        if year
    ]
    return [f"The last year of each input: {', '.join(dated)}."] if dated else []
