"""What is known of the cod's feeding: the user's cmax and chalf, or seasons to fit them to."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.reading import Column, Reader, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.seasons import read_seasons
from capjax.stocks.barents.settings import ForecastSettings
from capjax.stocks.replicates import read_replicates
from capjax_kernels.feeding import Feeding

PAIRS = Schema(
    "feeding parameters",
    (
        Column("cmax", barents.CMAX, blank_ok=True),
        Column("chalf", barents.CHALF, blank_ok=True),
        Column("response", barents.RESPONSE, required=False),
    ),
    checks=(screening.overall("cmax", replace(barents.CMAX, possible=(0.001, 10))),),
)


class FeedingData(NamedTuple):
    """The user's estimates, or none of them and the `seasons` from the file `name`."""

    given: Feeding
    seasons: pd.DataFrame | None = None
    name: str = ""


def read_feeding(reader: Reader[ForecastSettings]) -> FeedingData:
    """From ``--cmax`` and ``--chalf``, from ``--pairs``, or else from ``--consumption``."""
    settings = reader.settings
    if settings.cmax is None and settings.pairs is None:
        none = Feeding(np.empty(0), np.empty(0), settings.response)
        return FeedingData(
            none, read_seasons(reader, "consumption"), reader.source("consumption").name
        )
    cmax, chalf = (
        _given(reader).T if settings.cmax is None else np.array([[settings.cmax], [settings.chalf]])
    )
    if settings.response == 3 and barents.SQUARED_CHALF.unusual(usual := float(np.median(chalf))):
        reader.doubt(
            "chalf",
            f"The feeding has a chalf of {usual:.3g}, but {barents.SQUARED_CHALF.fault(usual)}",
        )
    return FeedingData(Feeding(cmax, chalf, settings.response))


def _given(reader: Reader[ForecastSettings]) -> np.ndarray:
    table, response = read_replicates(reader, "pairs", PAIRS), reader.settings.response
    reader.refuse(
        "pairs",
        table.filter(["response"]) != response,
        f"the row is not of type {response}, and chalf differs between the types; set --response",
    )
    return table[["cmax", "chalf"]].to_numpy()
