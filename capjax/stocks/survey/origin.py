"""Where a survey's tables come from: the user's own, ICES files and polygons, or a StoX project.

Whatever is converted is then read as the user's own tables are, so the saved copies repeat it.
"""

import shlex
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd

from capjax.core.errors import InputError
from capjax.core.options import as_typed
from capjax.core.settings import flag_name
from capjax.reading import Reader, Source
from capjax.reading.context import listed
from capjax.reading.formats import polygons
from capjax.reading.formats.ices.records import recognises
from capjax.reading.formats.stox_project.files import opened
from capjax.reading.formats.stox_project.processes import Project
from capjax.stocks.survey import placing
from capjax.stocks.survey.converted import Chart, Converted, stage_numbers
from capjax.stocks.survey.project import acoustic, design, swept_area
from capjax.stocks.survey.project.results import StoxResults, read_results
from capjax.stocks.survey.settings import EstimateSettings

S = TypeVar("S", bound=EstimateSettings)

_READING = {"decimal": ("point",), "encoding": (), "sheet": (), "column": (), "unit": ()}


class Origin(NamedTuple, Generic[S]):
    """A reader of the survey's tables, under the settings that its files decide.

    Attributes:
        converted: The tables that were made from other formats, by the names of their settings.
    """

    reader: Reader[S]
    converted: dict[str, pd.DataFrame]
    chart: Chart = Chart()
    stox: StoxResults | None = None


def read_origin(reader: Reader[S], needs_acoustic: bool) -> Origin[S]:
    """Converts what is not in capjax's tables already."""
    settings = reader.settings
    if settings.given("project"):
        made, stox = _from_project(reader, needs_acoustic)
        name = reader.source("project").name
        return Origin(_reader_of(reader, made, name), made.tables, made.chart, stox)
    _check_given(reader, needs_acoustic)
    if settings.given("strata") and polygons.recognises(reader.source("strata").content):
        made = placing.convert(reader, needs_acoustic)
        origin = Origin(_reader_of(reader, made, "the survey"), made.tables, made.chart)
    else:
        origin = Origin(reader, {})
    if settings.given("acoustic") or needs_acoustic:
        _check_strength(origin.reader)
    return origin


def _from_project(reader: Reader[S], needs_acoustic: bool) -> tuple[Converted, StoxResults]:
    settings, remarks = reader.settings, reader.remarks
    function = "AcousticDensity" if needs_acoustic else "SweptAreaDensity"
    with opened(settings.project) as files:
        quantity = design.find_quantity(Project(files), function, settings.process)
        accepted = bool({design.IMPUTATION, "project"} & set(settings.accept))
        design.check_imputation(remarks, design.super_individuals(quantity), accepted)
        made = (acoustic if needs_acoustic else swept_area).convert(settings, remarks, quantity)
        fish = made.tables["fish"]
        fish["stage"] = stage_numbers(fish["stage"], files.name, settings, remarks)
        strata = pd.Index(made.tables["strata"]["stratum"])
        species = fish["species"].unique().tolist()
        stox = read_results(remarks, quantity, strata, species, settings.frequency)
        reader.keep("project", files.as_source("project"))
    flags = (f"{flag_name(name)} {shlex.quote(as_typed(x))}" for name, x in made.method.items())
    reader.note(
        f"The method is that of the project's process {quantity.name!r}: {' '.join(flags)}."
    )
    return made, stox


def _reader_of(reader: Reader[S], made: Converted, name: str) -> Reader[S]:
    sources: dict[str, Any] = {
        field: Source(f"input_{field}.csv of {name}", _as_csv(table), field)
        for field, table in made.tables.items()
    }
    if "survey" in reader.settings.inputs() and reader.settings.given("survey"):
        sources["survey"] = reader.source("survey")
    options = _READING | {
        option: tuple(f"survey{sign}{entry}" for entry in entries)
        for option, sign, entries in _for_series(reader.settings)
    }
    options["decimal"] = ("point", *options["decimal"])
    own = Reader(reader.settings.model_copy(update=options | sources | made.method))
    own.remarks = reader.remarks
    return own


def _for_series(settings: EstimateSettings) -> list[tuple[str, str, list[str]]]:
    """The reading options of the one table that is not converted."""
    if "survey" not in settings.inputs():
        return []
    plain = [(name, settings.choice(name, "survey")) for name in ("decimal", "encoding", "sheet")]
    return [(name, "=", [value] if value else []) for name, value in plain] + [
        (name, ".", [f"{key}={value}" for key, value in settings.by_column(name, "survey").items()])
        for name in ("column", "unit")
    ]


def _as_csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\n").encode(errors="replace")


def _check_given(reader: Reader[S], needs_acoustic: bool) -> None:
    """The user's survey or the bundled one, but never a mixture."""
    settings = reader.settings
    own = settings.given("strata", "acoustic", "hauls", "fish", "biotic", "assignments")
    needed = ["strata", *["hauls", "fish"] * ("biotic" not in own), *["acoustic"] * needs_acoustic]
    for field in settings.given("hauls", "fish"):
        if recognises(reader.source(field).content):
            raise InputError(
                f"{reader.source(field).name} is no table. Give an ICES biotic file as --biotic, "
                "in place of --hauls and --fish"
            )
    if own and (lacking := [flag_name(name) for name in needed if name not in own]):
        raise InputError(
            f"{flag_name(own[0])} needs {listed(lacking)} too; the bundled tables are simulated"
        )
    logged = "acoustic" in own and recognises(reader.source("acoustic").content)
    if not logged and (idle := settings.given("transects", "acoustic_category", "frequency")):
        raise InputError(f"{flag_name(idle[0])} needs an ICES file as --acoustic")
    if (logged or "biotic" in own) and not polygons.recognises(reader.source("strata").content):
        raise InputError(
            f"{reader.source('strata').name} has no polygons. With ICES files, --strata is GeoJSON "
            "or WKT, so that positions can be placed in the strata"
        )


def _check_strength(reader: Reader[S]) -> None:
    settings = reader.settings
    if settings.is_capelin:
        return
    if settings.ts_intercept is None:
        raise InputError(
            f"The default target strength is capelin's. For the species {settings.species} give "
            "--ts-slope and --ts-intercept"
        )
    if not settings.given("ts_slope"):
        reader.warn(
            f"The slope of the target strength is capelin's, {settings.ts_slope:g}; see --ts-slope."
        )
