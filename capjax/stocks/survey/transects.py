"""Transects for a log that names none: from a table of times, or from the turns of the track."""

from typing import Any

import numpy as np
import pandas as pd

from capjax.reading import Column, Reader, Schema
from capjax.stocks.survey.echoes import NMI_PER_DEGREE

TRANSECTS = Schema(
    "transects",
    (
        Column("transect", aliases=("psu",)),
        Column("start", aliases=("StartDateTime", "start_time")),
        Column("end", aliases=("StopDateTime", "end_time", "stop")),
        Column("stratum", required=False, blank_ok=True),
        Column("cruise", required=False, blank_ok=True),
    ),
    has_totals=False,
)

_STRAIGHT_NMI = 3.0
_GAP_NMI = 5.0


def by_time(reader: Reader[Any], records: pd.DataFrame) -> pd.DataFrame:
    """Gives a `transect`, and any stratum, to the records from its start to its end."""
    table = reader.read("transects", TRANSECTS)
    times = table[["start", "end"]].apply(
        pd.to_datetime, format="ISO8601", utc=True, errors="coerce"
    )
    reader.refuse("transects", times.isna(), "is not a time such as 2021-09-05T06:30")
    reader.refuse("transects", times[["end"]].lt(times["start"], axis=0), "is before the start")
    table = table.reindex(columns=["transect", "stratum", "cruise"], fill_value="").join(times)
    records = records.assign(transect=pd.Series(dtype=object), stratum=pd.Series(dtype=object))
    for row, own in zip(table.index, table.to_dict("records"), strict=True):
        inside = records["time"].between(own["start"], own["end"])
        inside &= (records["cruise"] == own["cruise"]) | (not own["cruise"])
        taken = inside & records["transect"].notna() & (records["transect"] != own["transect"])
        for bad, cause in (
            (not inside.any(), "no acoustic record is of these times"),
            ((taken & (records["time"] != own["start"])).any(), "overlaps another transect"),
        ):
            reader.refuse("transects", pd.DataFrame({"start": [bad]}, [row]), cause)
        records.loc[inside, ["transect", "stratum"]] = [own["transect"], own["stratum"] or np.nan]
    return records


def by_turns(records: pd.DataFrame) -> pd.Series:
    """Numbers the straight legs of a track. A leg also ends at a gap and at a stratum's border."""
    import shapely

    north, east = (records[name].to_numpy() for name in ("latitude", "longitude"))
    eastwards = np.diff(np.unwrap(east, period=360), prepend=east[0]) * np.cos(np.radians(north))
    points = NMI_PER_DEGREE * np.column_stack([np.cumsum(eastwards), north])
    step = np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T)
    labels = records[["cruise", "stratum"]]
    starts = (labels != labels.shift()).any(axis=1).to_numpy()
    starts = starts | (step > _GAP_NMI + 2 * records["distance_nmi"].to_numpy())
    for run in np.split(np.arange(len(points)), np.flatnonzero(starts)[1:]):
        if len(run) > 2:  # The height of a point carries its row through the simplification.
            line = shapely.linestrings(np.column_stack([points[run], run]))
            line = shapely.simplify(line, _STRAIGHT_NMI, preserve_topology=False)
            starts[shapely.get_coordinates(line, include_z=True)[:-1, 2].astype(int)] = True
    return pd.Series(np.cumsum(starts), records.index)
