"""The four tables of a survey, checked against each other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.reading import Reader
from capjax.reading.context import listed, quoted
from capjax.reading.rows import means_total
from capjax.stocks.survey.counting import completed
from capjax.stocks.survey.schemas import ACOUSTIC, ASSIGNMENTS, HAULS, STRATA, fish_schema
from capjax.stocks.survey.settings import EstimateSettings

DEMERSAL = "demersal"


class Tables(NamedTuple):
    """The tables, indexed by their files' rows.

    Attributes:
        hauls: Of every year. Each table has a `year` column, which is 0 if no year is known.
        fish: Of every year, with their `stratum`, and their haul's row as `station`.
        acoustic: The records of `year`, or None if there are none.
        status: What the tables say of themselves, such as "simulated".
    """

    strata: pd.DataFrame
    hauls: pd.DataFrame
    fish: pd.DataFrame
    acoustic: pd.DataFrame | None
    year: int
    status: str
    assignments: pd.DataFrame | None = None

    @property
    def areas(self) -> pd.Series:
        """The year's areas, by stratum."""
        return self.strata[self.strata["year"] == self.year].set_index("stratum")["area_nmi2"]


def read_tables(reader: Reader[EstimateSettings], needs_acoustic: bool) -> Tables:
    """Reads the user's tables, or the bundled ones if none is given."""
    settings = reader.settings
    own = settings.given("strata", "acoustic", "hauls", "fish")
    schemas = {"strata": STRATA, "hauls": HAULS, "fish": fish_schema(settings)}
    if not own or "acoustic" in own:
        schemas["acoustic"] = ACOUSTIC
    read = {name: reader.read(name, schema, screen=False) for name, schema in schemas.items()}
    year = _year(reader, read, "acoustic" if needs_acoustic else "hauls")
    for name in read:
        reader.screen(name, [year] if needs_acoustic else None)
    hauls = _dated(reader, "hauls", read["hauls"], [year])
    present = sorted(set(hauls["year"]))
    strata = read["strata"]
    if "year" not in strata:
        strata = pd.concat(strata.assign(year=each) for each in present)
    reader.refuse("strata", strata[["area_nmi2"]] == 0, "must be above 0")
    _look_up(reader, "hauls", hauls, "stratum", "strata", strata)

    fish = _dated(reader, "fish", read["fish"], present)
    station = _look_up(reader, "fish", fish, "haul", "hauls", hauls)
    fish = completed(reader, fish.assign(station=station)).assign(
        station=hauls.index[station], stratum=hauls["stratum"].to_numpy()[station]
    )
    records = None
    if "acoustic" in read:
        records = _dated(reader, "acoustic", read["acoustic"], [year])
        records = records[records["year"] == year]
        _look_up(reader, "acoustic", records, "stratum", "strata", strata)
        records = records if len(records) else None
    links = None
    if settings.given("assignments"):
        links = reader.read("assignments", ASSIGNMENTS).assign(year=year)
        _look_up(reader, "assignments", links, "stratum", "strata", strata)
        _look_up(reader, "assignments", links, "haul", "hauls", hauls)
    fish = fish[fish["count"] * fish["raising_factor"] > 0]
    return Tables(strata, hauls, fish, records, year, _status(reader, read), links)


def of_types(
    reader: Reader[Any], hauls: pd.DataFrame, option: str, types: Sequence[str] | None, bottom: bool
) -> pd.DataFrame:
    """The hauls of `types`; by default the demersal ones or the others, as `bottom` says."""
    name, flag = reader.source("hauls").name, flag_name(option)
    if "type" not in hauls:
        if types is not None:
            raise InputError(f"{flag}: {name} has no type column")
        return hauls
    kinds = hauls["type"].str.casefold()
    wanted = [kind.casefold() for kind in types or ()]
    chosen = kinds.isin(wanted) if wanted else (kinds == DEMERSAL) == bottom
    if (unknown := sorted(set(wanted) - set(kinds))) or not chosen.any():
        what = listed(map(quoted, unknown or [DEMERSAL if bottom else f"not {DEMERSAL}"]))
        found = listed(map(quoted, kinds.unique()))
        raise InputError(f"{name} has no haul of type {what}. Choose from {found} with {flag}")
    return hauls[chosen]


def require(
    reader: Reader[Any], field: str, table: pd.DataFrame, columns: list[str], why: str
) -> None:
    """Refuses a table that lacks an optional column, or a value in it, when it is needed."""
    if lacking := [name for name in columns if name not in table]:
        raise InputError(f"{reader.source(field).name} has no column {listed(lacking)}: {why}")
    reader.refuse(field, table[columns].isna() | (table[columns] == ""), f"is empty: {why}")


def _year(reader: Reader[EstimateSettings], read: dict[str, pd.DataFrame], leading: str) -> int:
    dated = [
        name for name in (leading, "hauls", "fish", "acoustic") if "year" in read.get(name, ())
    ]
    dated += ["strata"] * ("year" in read["strata"])
    year = reader.settings.year
    if year is None and dated:
        year = int(read[dated[0]]["year"].max())
        if read[dated[0]]["year"].nunique() > 1:
            reader.tell(
                dated[0],
                f"No --year given: used the last in {reader.source(dated[0]).name}, {year}.",
            )
    for name in dated:
        if name in (leading, "hauls", "strata"):
            years.require([year or 0], read[name]["year"], "--year", reader.source(name).name)
    return year or 0


def _dated(
    reader: Reader[Any], field: str, table: pd.DataFrame, present: list[int]
) -> pd.DataFrame:
    if "year" in table:
        return table
    if len(present) > 1:
        raise InputError(
            f"{reader.source(field).name} needs a year column, as the hauls have several"
        )
    return table.assign(year=present[0])


def _look_up(
    reader: Reader[Any], field: str, table: pd.DataFrame, key: str, other: str, known: pd.DataFrame
) -> np.ndarray:
    """The position in `known` of each row's year and key, which must be there."""
    wanted = pd.MultiIndex.from_frame(table[["year", key]])
    found = pd.MultiIndex.from_frame(known[["year", key]]).get_indexer(wanted)
    if (absent := found < 0).any():
        year, name = wanted[int(absent.argmax())]
        cause = f"{reader.source(other).name} has no {key} {quoted(str(name))}" + (
            f" in {year}" if year else ""
        )
        if means_total(str(name)):
            cause += ". If it has such a row, that was taken for a total of the others; rename it"
        reader.refuse(field, pd.DataFrame({key: absent}, table.index), cause)
    return found


def _status(reader: Reader[Any], read: dict[str, pd.DataFrame]) -> str:
    marks = {mark for table in read.values() for mark in set(table.get("standing", ()))} - {
        "",
        "observed",
        "published",
    }
    status = listed(sorted(marks))
    for name, table in read.items():
        if status and "standing" in table:
            reader.remarks.mark(reader.source(name).name, status)
    return status
