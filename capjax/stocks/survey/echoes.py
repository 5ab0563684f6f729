"""Acoustic records as transects or squares, and the echoes around each haul."""

from typing import Any

import numpy as np
import pandas as pd

from capjax.stocks.survey.biology import Floats
from capjax.stocks.survey.tables import require
from capjax.studies.run import Run

POSITION = ["latitude", "longitude"]
SQUARE_MINUTES = (15.0, 30.0)
NMI_PER_DEGREE = 60


def checked_records(run: Run[Any], records: pd.DataFrame) -> pd.DataFrame:
    """The records, each with a distance."""
    name = run.source("acoustic").name
    if "distance_nmi" not in records:
        run.note(f"{name} has no distance_nmi, so its records count as equally long.")
        records = records.assign(distance_nmi=1.0)
    run.refuse("acoustic", records[["distance_nmi"]] == 0, "must be above 0")
    if set(POSITION) <= set(records):
        placed = records.dropna(subset=POSITION).filter(["stratum", "transect", *POSITION])
        if (repeats := placed.duplicated()).any():
            run.warn(
                f"{name}: {repeats.sum():,} records repeat a position, from row "
                f"{repeats.idxmax()}. They are averaged; if they are depth layers, add them first."
            )
    return records


def sampling_units(run: Run[Any], records: pd.DataFrame) -> pd.DataFrame:
    """The stratum, mean NASC and effort of each unit.

    A transect's effort is its length. A square's is its area, however far it was sailed.
    """
    settings, area = run.settings, None
    if settings.method.sampling_unit == "transect":
        require(run, "acoustic", records, ["transect"], "transects are the --sampling-unit")
        keys = [records["transect"]]
    elif settings.square_size is None and "square" in records:
        require(run, "acoustic", records, ["square"], "squares are the --sampling-unit")
        keys, area = [records["square"]], 1.0
    else:
        require(run, "acoustic", records, POSITION, "squares need positions or a square column")
        high, wide = settings.square_size or SQUARE_MINUTES
        if settings.square_size is None:
            run.warn(f"Squares are assumed to be {high:g} by {wide:g} minutes; give --square-size.")
        north = np.floor(records["latitude"] * 60 / high + 1e-9)
        keys = [north, np.floor(records["longitude"] % 360 * 60 / wide + 1e-9)]
        area = np.cos(np.radians(np.clip((north + 0.5) * high / 60, -89.9, 89.9)))
    distance = records["distance_nmi"]
    parts = pd.DataFrame({"echo": records["nasc"] * distance, "distance": distance, "area": area})
    units = parts.groupby([records["stratum"], *keys])
    sums = units[["echo", "distance"]].sum()
    return pd.DataFrame(
        {
            "stratum": sums.index.get_level_values(0),
            "nasc": (sums["echo"] / sums["distance"]).to_numpy(),
            "effort": (sums["distance"] if area is None else units["area"].first()).to_numpy(),
        }
    )


def has_positions(table: pd.DataFrame) -> bool:
    """Whether every row has a latitude and a longitude."""
    return set(POSITION) <= set(table) and bool(table[POSITION].notna().all(axis=None))


def directions(table: pd.DataFrame) -> Floats:
    """Unit vectors from the centre of the earth. Their product is the cosine of the distance."""
    north, east = np.radians(table[POSITION].to_numpy().T)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def nasc_near(hauls: pd.DataFrame, records: pd.DataFrame, radius: float) -> Floats:
    """The mean NASC by distance within `radius` nautical miles of each haul; 0 without records."""
    records = records.sort_values("latitude")
    latitude, nasc, distance = records[["latitude", "nasc", "distance_nmi"]].to_numpy().T.copy()
    sailed, reach = directions(records), radius / NMI_PER_DEGREE
    means = np.zeros(len(hauls))
    for at, (north, haul) in enumerate(zip(hauls["latitude"], directions(hauls), strict=True)):
        band = slice(*np.searchsorted(latitude, [north - reach, north + reach]))
        weights = distance[band] * (sailed[band] @ haul >= np.cos(np.radians(reach)))
        if weights.any():
            means[at] = np.average(nasc[band], weights=weights)
    return means
