"""Acoustic records that decide too much of an estimate, and areas that their track belies."""

from typing import Any

import numpy as np
import pandas as pd

from capjax.reading import Reader
from capjax.stocks.survey.echoes import NMI_PER_DEGREE, has_positions

_MANY_RECORDS = 20
_DECISIVE_SHARE = 1 / 3
_NOTABLE_SHARE = 0.08
_TIMES_THE_NEXT = 6
_NARROW = 0.2
_AREA_OVER_SPAN = (0.2, 3)


def screen_records(reader: Reader[Any], records: pd.DataFrame, areas: pd.Series) -> None:
    """Doubts the year's records, each of which has a distance."""
    distance = records["distance_nmi"]
    weight = distance / distance.groupby(records["stratum"]).transform("sum")
    _largest_echo(reader, records, records["nasc"] * weight * records["stratum"].map(areas))
    for stratum, track in records.groupby("stratum"):
        if len(track) >= _MANY_RECORDS:
            _longest_record(reader, track)
            if has_positions(track):
                _area(reader, str(stratum), areas[str(stratum)], track)


def _largest_echo(reader: Reader[Any], records: pd.DataFrame, echo: pd.Series) -> None:
    if len(echo) < _MANY_RECORDS or not echo.any():
        return
    second, first = np.sort(echo)[-2:] / echo.sum()
    if first > _DECISIVE_SHARE or first > max(_NOTABLE_SHARE, _TIMES_THE_NEXT * second):
        at = int(echo.argmax())
        reader.doubt(
            "acoustic.nasc",
            f"{reader.source('acoustic').name}, row {records.index[at]}: this one record, with a "
            f"NASC of {records['nasc'].iloc[at]:,g}, makes {first:.0%} of the survey's echo. Is it "
            "mistyped, or a code for a missing value?",
        )


def _longest_record(reader: Reader[Any], track: pd.DataFrame) -> None:
    distance = track["distance_nmi"]
    second, first = np.sort(distance)[-2:] / distance.sum()
    if first > max(_NOTABLE_SHARE, _TIMES_THE_NEXT * second):
        reader.doubt(
            "acoustic.distance_nmi",
            f"{reader.source('acoustic').name}, row {distance.idxmax()}: this one record is "
            f"{first:.0%} of the track in its stratum. Is its distance in another unit?",
        )


def _area(reader: Reader[Any], stratum: str, area: float, track: pd.DataFrame) -> None:
    """A track that is more than a line spans about its stratum."""
    north, east = track["latitude"].to_numpy(), track["longitude"].to_numpy()
    high = NMI_PER_DEGREE * np.ptp(north)
    wide = NMI_PER_DEGREE * np.ptp((east - east[0] + 180) % 360) * np.cos(np.radians(north.mean()))
    least, most = high * wide * np.array(_AREA_OVER_SPAN)
    if min(high, wide) > _NARROW * max(high, wide) and not least <= area <= most:
        reader.doubt(
            "strata.area_nmi2",
            f"{reader.source('strata').name} gives stratum {stratum!r} {area:,g} square nmi, "
            f"but its track spans {high:,.0f} by {wide:,.0f} nmi. Is the area or a position "
            "mistyped?",
        )
