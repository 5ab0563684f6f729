"""Strata as polygons in degrees of longitude and latitude: GeoJSON, or names with WKT."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.reading.context import Context, quoted
from capjax.reading.decoding import lines_of

if TYPE_CHECKING:
    from shapely import Geometry

Polygons = dict[str, "Geometry"]

METRES_PER_NMI = 1852

_NAMES = ("stratumname", "polygonname", "stratum", "strata", "name", "id")
_WKT = re.compile(r"(MULTI)?POLYGON\s*(Z\s*)?\(.*\)", re.IGNORECASE)
_START = re.compile(rb'^\W*\{\s*"|POLYGON\s*(Z\s*)?\(', re.IGNORECASE)
_MARKS = ' \t,;"'


def recognises(content: bytes) -> bool:
    """Whether a file has polygons, and not a table of areas."""
    start = content[:4096].replace(b"\0", b"")
    return bool(_START.search(start)) and b"area_nmi2" not in start.partition(b"\n")[0]


def read_polygons(context: Context) -> Polygons:
    """The strata of a file, by name."""
    lines = [line.replace("\u00a0", " ") for line in lines_of(context)]
    if not (text := "\n".join(lines).strip()).startswith("{"):
        return _from_wkt(lines, context.name)
    try:
        return from_geojson(json.loads(text), context.name)
    except (json.JSONDecodeError, RecursionError) as error:
        raise context.error(f"is cut short, or is not GeoJSON ({error})") from None


def from_geojson(collection: Any, place: str) -> Polygons:
    """The strata of a FeatureCollection, or of one Feature."""
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    named = []
    try:
        for number, feature in enumerate(collection.get("features", [collection]), 1):
            properties = {k.casefold(): v for k, v in (feature.get("properties") or {}).items()}
            names = [properties.get(key) for key in _NAMES] + [feature.get("id"), number]
            name = next(name for name in names if name is not None)
            named.append((str(name), shape(feature.get("geometry", feature))))
    except (ShapelyError, AttributeError, LookupError, TypeError, ValueError) as error:
        told = isinstance(error, ShapelyError | ValueError)
        cause = error if told else "a feature lacks its geometry's type or coordinates"
        raise InputError(f"{place}: does not hold GeoJSON polygons ({cause})") from None
    return _checked(named, place)


def area_nmi2(polygon: Geometry) -> float:
    """On the WGS 84 ellipsoid, in Lambert's equal-area projection about its centre, as in StoX."""
    import shapely
    from pyproj import Proj

    centre = shapely.centroid(polygon)
    project = Proj(proj="laea", lat_0=centre.y, lon_0=centre.x, ellps="WGS84")
    flat = shapely.transform(polygon, lambda points: np.column_stack(project(*points.T)))
    return float(flat.area) / METRES_PER_NMI**2


def strata_at(polygons: Polygons, latitude: pd.Series, longitude: pd.Series) -> pd.Series:
    """The first stratum that holds each position, on its border too. NaN outside them all."""
    import shapely

    found = np.full(len(latitude), np.nan, object)
    for name, polygon in reversed(polygons.items()):
        west = shapely.bounds(polygon)[0]
        east = longitude - 360 * np.floor((longitude - west) / 360)
        shapely.prepare(polygon)
        found[shapely.intersects_xy(polygon, east.to_numpy(), latitude.to_numpy())] = name
    return pd.Series(found, latitude.index, dtype=object)


def overlaps(polygons: Polygons, least: float) -> list[tuple[str, str]]:
    """The pairs of strata that share more than the share `least` of the smaller."""
    import shapely

    names, shapes = list(polygons), shapely.make_valid(list(polygons.values()))
    return [
        (names[one], names[other])
        for one, other in shapely.STRtree(shapes).query(shapes, "intersects").T
        if one < other
        and shapes[one].intersection(shapes[other]).area
        > least * min(shapes[one].area, shapes[other].area)
    ]


def outlines(polygons: Polygons) -> dict[str, list[np.ndarray]]:
    """The rings of each stratum, as rows of longitude and latitude."""
    import shapely

    return {
        name: [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(own))]
        for name, own in polygons.items()
    }


def _from_wkt(lines: list[str], place: str) -> Polygons:
    """A line has a name and its WKT, in either order. A header may come first."""
    import shapely

    named: list[tuple[str, Geometry]] = []
    for row, line in enumerate(lines, 1):
        found = _WKT.search(line)
        if found is None and not (line.strip(_MARKS) and (named or "(" in line)):
            continue
        polygon = found and shapely.from_wkt(found[0], on_invalid="ignore")
        if found is None or polygon is None:
            raise InputError(f"{place}, row {row}: is cut short, or is not a closed WKT polygon")
        beside = line[: found.start()].strip(_MARKS) or line[found.end() :].strip(_MARKS)
        name = re.split(r'["\t;,]', beside)[0].strip()
        named.append((name or str(len(named) + 1), polygon))
    return _checked(named, place)


def _checked(named: list[tuple[str, Geometry]], place: str) -> Polygons:
    import shapely

    polygons: Polygons = {}
    for name, polygon in named:
        where, points = f"{place}, stratum {quoted(name)}", shapely.get_coordinates(polygon)
        if name in polygons:
            raise InputError(f"{where}: is there twice. Make its parts one MultiPolygon")
        if polygon.geom_type not in ("Polygon", "MultiPolygon") or not polygon.area > 0:
            raise InputError(f"{where}: is a {polygon.geom_type} with no area")
        if not (np.abs(points) <= [360, 90]).all():
            raise InputError(f"{where}: is not in degrees, with longitude before latitude")
        if np.ptp(points[:, 0]) > 180 > np.ptp(points[:, 0] % 360):  # Across the date line.
            polygon = shapely.transform(polygon, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
        polygons[name] = polygon
    if not polygons:
        raise InputError(f"{place}: has no polygons")
    return polygons
