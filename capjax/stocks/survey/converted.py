"""A survey from other programs' files, once it is in the form of capjax's own tables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.reading.context import listed, quoted
from capjax.reading.numbers import Floats
from capjax.stocks.survey.settings import EstimateSettings


class Chart(NamedTuple):
    """What the map shows beside the tables.

    Attributes:
        outlines: The rings of each stratum, as rows of longitude and latitude.
        track, hauls: The latitude and longitude of those that are no part of the estimate.
    """

    outlines: Mapping[str, list[Floats]] = {}
    track: pd.DataFrame | None = None
    hauls: pd.DataFrame | None = None


class Converted(NamedTuple):
    """The tables and the `method`, by the names of their settings."""

    tables: dict[str, pd.DataFrame]
    method: dict[str, Any]
    chart: Chart


def depth_factor(depth_m: pd.Series, exponent: float) -> pd.Series:
    """A fish's backscatter at a depth over that at the surface."""
    return (1 + depth_m / 10) ** (exponent / 10)


def over_depth(channels: pd.DataFrame, record: str, exponent: float) -> pd.DataFrame:
    """Each record's `nasc`, and with an exponent the one depth that gives its channels' fish."""
    nasc = channels.groupby(record)[["nasc"]].sum()
    if not exponent:
        return nasc
    at_surface = channels["nasc"] / depth_factor(channels["depth_m"], exponent)
    factor = nasc["nasc"] / at_surface.groupby(channels[record]).sum()
    return nasc.assign(depth_m=np.maximum(10 * (factor ** (10 / exponent) - 1), 0))


def usual_year(years: pd.Series) -> dict[str, int]:
    """The `year` column of a survey, which may run over the new year; none if it is not known."""
    return {"year": int(years.mode().iloc[0])} if years.notna().any() else {}


def stage_numbers(
    codes: pd.Series, name: str, settings: EstimateSettings, remarks: Remarks
) -> pd.Series:
    """The maturity codes that are numbers. ICES's scales also have codes such as B4 and Ba."""
    stages = pd.to_numeric(codes, errors="coerce")
    stages = stages.where(stages % 1 == 0)
    others = codes[stages.isna() & (codes.fillna("") != "")]
    if len(others) and settings.method.maturation == "stage":
        remarks.doubt(
            "fish.stage",
            f"{name}: {len(others):,} fish have the maturity codes "
            f"{listed(map(quoted, sorted(set(others))))}, which are not whole numbers, so they "
            "count as not staged.",
        )
    return stages
