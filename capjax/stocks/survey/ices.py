"""capjax's tables from the ICES acoustic and biotic formats."""

from typing import Any

import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Context, Reader
from capjax.reading.context import listed, quoted
from capjax.reading.formats.ices import acoustic, biotic
from capjax.stocks.survey import species
from capjax.stocks.survey.converted import over_depth, stage_numbers, usual_year
from capjax.stocks.survey.settings import EstimateSettings

USUAL_KHZ = 38.0


def read_biotic(
    reader: Reader[EstimateSettings],
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """The hauls, the fish, and the settings that the file decides."""
    context, wanted = Context.of(reader.source("biotic"), reader.settings), reader.settings.species
    found = biotic.read_biotic(context)
    codes = sorted(set(found.catches["CatchSpeciesCode"]))
    chosen = codes if wanted in (None, species.ALL) else species.matching(wanted, codes)
    if not chosen or (len(chosen) > 1 and wanted != species.ALL):
        names = [
            f"{code} ({own.names[0]})" if (own := species.known(code)) else code for code in codes
        ]
        raise context.error(f"has the species {listed(names, 40) or 'none'}. Choose with --species")
    fish, caught = biotic.fish_of(found, chosen, context)
    if fish.empty:
        raise context.error(f"has no measured fish of the species {listed(chosen)}")
    fish["stage"] = stage_numbers(fish["stage"], context.name, reader.settings, reader.remarks)
    hauls = found.hauls.assign(**usual_year(found.hauls["year"]))
    hauls["catch_number"] = hauls["haul"].map(caught).where(hauls["haul"].isin(caught.index), 0.0)
    own = species.known(chosen[0])
    name = species.ALL if len(chosen) > 1 else own.names[0] if own else chosen[0]
    method: dict[str, Any] = {"species": name}
    if (width := float(fish.pop("width").max())) > reader.settings.length_interval:
        if reader.settings.given("length_interval"):
            raise context.error(f"has classes of {width:g} cm, wider than --length-interval")
        context.note(f"has lengths in classes of {width:g} cm, which the estimate uses too")
        method["length_interval"] = width
    _pass_on(reader, context)
    return hauls, fish, method


def read_acoustic(reader: Reader[EstimateSettings], name: str | None) -> pd.DataFrame:
    """A row for each stretch of track, in the order of sailing, with the NASC of one species."""
    settings = reader.settings
    context = Context.of(reader.source("acoustic"), settings)
    data = acoustic.read_acoustic(context, settings.frequency or USUAL_KHZ)
    present = sorted(set(data["category"]) - {""})
    own = species.known(name or "capelin")
    wanted = list(settings.acoustic_category or ([own.category] if own else []))
    if not wanted or not set(wanted) <= set(present):
        raise InputError(
            f"{context.name} has the acoustic categories {listed(map(quoted, present), 20)}. "
            f"Say which are {name or 'capelin'} with --acoustic-category"
        )
    others = [category for category in present if category not in wanted]
    context.note(
        f"took the NASC of {listed(wanted)} at {settings.frequency or USUAL_KHZ:g} kHz"
        + (f", and left out that of {listed(others, 12)}" if others else "")
    )
    heard = data[data["category"].isin(wanted) & (data["nasc"] > 0)]
    records = (
        data.drop_duplicates("log").set_index("log").sort_values(["cruise", "time"], kind="stable")
    )
    records = records.drop(columns=["category", "depth_m", "nasc"])
    _pass_on(reader, context)
    return records.join(over_depth(heard, "log", settings.ts_depth)).fillna({"nasc": 0.0})


def _pass_on(reader: Reader[Any], context: Context) -> None:
    for note in context.notes:
        reader.note(note)
    for warning in context.warnings:
        reader.warn(warning)
