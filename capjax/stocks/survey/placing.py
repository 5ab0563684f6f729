"""A survey whose strata are polygons: its areas, and the stratum of each record and haul."""

from dataclasses import replace
from typing import Any

import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Context, Reader, Schema
from capjax.reading.context import listed, quoted
from capjax.reading.formats import polygons
from capjax.reading.formats.ices.records import recognises
from capjax.stocks.survey import ices, schemas, tables, transects
from capjax.stocks.survey.converted import Chart, Converted
from capjax.stocks.survey.echoes import POSITION
from capjax.stocks.survey.settings import EstimateSettings

_NOTABLE_OVERLAP = 0.01


def convert(reader: Reader[EstimateSettings], needs_acoustic: bool) -> Converted:
    """The hauls, fish and records are ICES files, or tables whose `stratum` may be left out."""
    settings, name = reader.settings, reader.source("strata").name
    shapes = polygons.read_polygons(Context.of(reader.source("strata"), settings))
    for one, other in polygons.overlaps(shapes, _NOTABLE_OVERLAP)[:3]:
        reader.warn(
            f"In {name}, the strata {one!r} and {other!r} overlap, so some area counts twice."
        )
    areas = {"stratum": list(shapes), "area_nmi2": list(map(polygons.area_nmi2, shapes.values()))}
    made, method = {"strata": pd.DataFrame(areas)}, dict[str, Any]()
    if settings.given("biotic"):
        hauls, fish, method = ices.read_biotic(reader)
        bottom_types = getattr(settings, "bottom_types", None)
        if not (needs_acoustic or settings.given("acoustic") or bottom_types):
            hauls = hauls.drop(columns="type")
    else:
        hauls = reader.read("hauls", _unplaced(schemas.HAULS))
        fish = reader.read("fish", schemas.fish_schema(settings))
    hauls, idle_hauls = _placed(
        reader, "biotic" if settings.given("biotic") else "hauls", hauls, shapes
    )
    keys = [key for key in ("year", "haul") if key in fish and key in hauls]
    idle = pd.MultiIndex.from_frame(fish[keys]).isin(pd.MultiIndex.from_frame(idle_hauls[keys]))
    made |= {"hauls": hauls, "fish": fish[~idle]}
    if idle.all():
        raise InputError(f"No haul with measured fish is inside the strata of {name}")
    idle_track = None
    if settings.given("acoustic"):
        made["acoustic"], idle_track = _records(
            reader, shapes, method.get("species", settings.species)
        )
    if settings.given("assignments"):
        made["assignments"] = reader.read("assignments", schemas.ASSIGNMENTS)
        back = idle_hauls.drop(columns="stratum").merge(
            made["assignments"][["haul", "stratum"]].drop_duplicates("haul")
        )
        made["hauls"] = pd.concat([hauls, back])
        made["fish"] = fish[~idle | fish["haul"].isin(back["haul"])]
    return Converted(made, method, Chart(polygons.outlines(shapes), idle_track, idle_hauls))


def _records(
    reader: Reader[EstimateSettings], shapes: polygons.Polygons, species: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not recognises(reader.source("acoustic").content):
        return _placed(
            reader, "acoustic", reader.read("acoustic", _unplaced(schemas.ACOUSTIC)), shapes
        )
    track = ices.read_acoustic(reader, species)
    if reader.settings.given("transects"):
        tagged = transects.by_time(reader, track).dropna(subset="transect")
        reader.note(f"{len(tagged):,} of the {len(track):,} acoustic records are on the transects.")
        records, _ = _placed(reader, "acoustic", tagged, shapes)
    else:
        records, _ = _placed(reader, "acoustic", track, shapes)
        if reader.settings.method.sampling_unit == "transect":
            records["transect"] = transects.by_turns(records)
            reader.warn(
                f"The ICES format names no transects, so the {records['transect'].max():,} "
                "straight legs of the track inside the strata are assumed to be transects, "
                "with any steaming between them. Give their times with --transects."
            )
    return records.drop(columns=["cruise", "time"]), track.drop(records.index)


def _unplaced(schema: Schema) -> Schema:
    optional = {"required": False, "blank_ok": True}
    columns = (replace(c, **optional) if c.name == "stratum" else c for c in schema.columns)  # type: ignore[arg-type]
    return replace(schema, columns=tuple(columns))


def _placed(
    reader: Reader[Any], field: str, table: pd.DataFrame, shapes: polygons.Polygons
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows inside the strata and those outside. A row that names its stratum keeps it."""
    name = reader.source(field).name
    stratum = table.reindex(columns=["stratum"])["stratum"].astype(object)
    stratum = stratum.mask(stratum == "")
    if len(open_ := table[stratum.isna()]):
        tables.require(reader, field, open_, POSITION, "polygons need positions")
        stratum[open_.index] = polygons.strata_at(shapes, open_["latitude"], open_["longitude"])
    table, outside = table.assign(stratum=stratum), stratum.isna()
    if outside.all():
        raise InputError(
            f"{name}: no position is inside the strata of {reader.source('strata').name}. "
            "Do its polygons have longitude before latitude?"
        )
    if outside.any():
        what = f"{outside.sum():,} of {len(table):,} records"
        if "haul" in table:
            what = f"The hauls {listed(map(quoted, table['haul'][outside]))}"
        reader.note(f"{what} of {name} are outside the strata.")
    return table[~outside].copy(), table[outside]
