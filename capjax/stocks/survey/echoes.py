"""Acoustic records as transects or squares, and the echoes around each haul."""

from typing import Any

import numpy as np
import pandas as pd

from capjax.reading import Reader
from capjax.reading.numbers import Floats
from capjax.stocks.survey.converted import depth_factor
from capjax.stocks.survey.settings import EstimateSettings
from capjax.stocks.survey.tables import require

POSITION = ["latitude", "longitude"]
SQUARE_MINUTES = (15.0, 30.0)
NMI_PER_DEGREE = 60


def checked_records(reader: Reader[Any], records: pd.DataFrame) -> pd.DataFrame:
    """The records, each with a distance above 0, and with their NASC as at the surface."""
    name = reader.source("acoustic").name
    if "distance_nmi" not in records:
        reader.note(f"{name} has no distance_nmi, so its records count as equally long.")
        records = records.assign(distance_nmi=1.0)
    still = records["distance_nmi"] == 0
    reader.refuse("acoustic", records[["distance_nmi"]].eq(0) & still.all(), "every distance is 0")
    if still.any():
        reader.note(f"{name}: {still.sum():,} records have a distance of 0, and so no weight.")
    records = records[~still]
    if exponent := reader.settings.ts_depth:
        require(
            reader, "acoustic", records[records["nasc"] > 0], ["depth_m"], "--ts-depth needs it"
        )
        records = records.assign(
            nasc=records["nasc"] / depth_factor(records["depth_m"].fillna(0), exponent)
        )
    layered = not reader.settings.given("project", "biotic")
    if layered and set(POSITION) <= set(records):
        placed = records.dropna(subset=POSITION).filter(["stratum", "transect", *POSITION])
        if (repeats := placed.duplicated()).any():
            reader.warn(
                f"{name}: {repeats.sum():,} records repeat a position, from row "
                f"{repeats.idxmax()}. They are averaged; if they are depth layers, add them first."
            )
    return records


def sampling_units(reader: Reader[EstimateSettings], records: pd.DataFrame) -> pd.DataFrame:
    """The stratum, name, mean NASC and effort of each unit.

    A transect's effort is its length. A square's is its area, however far it was sailed.
    """
    settings, area = reader.settings, None
    if settings.method.sampling_unit == "transect":
        require(reader, "acoustic", records, ["transect"], "transects are the --sampling-unit")
        keys = [records["transect"]]
    elif settings.square_size is None and "square" in records:
        require(reader, "acoustic", records, ["square"], "squares are the --sampling-unit")
        keys, area = [records["square"]], 1.0
    else:
        require(reader, "acoustic", records, POSITION, "squares need positions or a square column")
        high, wide = settings.square_size or SQUARE_MINUTES
        if settings.square_size is None:
            reader.warn(
                f"Squares are assumed to be {high:g} by {wide:g} minutes; give --square-size."
            )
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
            "name": sums.index.get_level_values(1).astype(str),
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
