"""A user's table laid over the bundled history, with each row's origin in the column `source`."""

from functools import cache
from typing import Any

import pandas as pd

from capjax import reading
from capjax.core import years
from capjax.core.source import bundled_source
from capjax.reading import Reader, Schema

BUNDLED = "bundled"


def bundled_rows(reader: Reader[Any], field: str, schema: Schema) -> pd.DataFrame:
    """The table that stands in for the setting `field`, whether or not the user gave one."""
    return _read(reader.settings.inputs()[field].bundled, schema).assign(source=BUNDLED)


def layered(reader: Reader[Any], field: str, schema: Schema, year: str = "year") -> pd.DataFrame:
    """Every year that is known: from the user's table if it has that year, or else bundled."""
    past = bundled_rows(reader, field, schema)
    if getattr(reader.settings, field) is None:
        return past
    own = _own(reader, field, schema)
    if field == "survey" and year not in own and getattr(reader.settings, year, None):
        own[year] = reader.settings.year
    return _on_top(own, past, year) if year in own else past


def extended(reader: Reader[Any], field: str, schema: Schema, year: str = "year") -> pd.DataFrame:
    """The table of the setting `field`, and under ``--extend`` the bundled years that it lacks."""
    own = _own(reader, field, schema)
    if not reader.settings.extend or reader.source(field).bundled or year not in own:
        return own
    table = _on_top(own, bundled_rows(reader, field, schema), year)
    tell_origins(reader, reader.settings.flag(field), table, year)
    return table


def tell_origins(reader: Reader[Any], name: str, table: pd.DataFrame, year: str) -> None:
    """Notes which years came from where, if they have several sources."""
    spans = table.groupby("source", sort=False)[year].agg(years.spans)
    if len(spans) > 1:
        parts = [
            f"{span} from {'the bundled history' if source == BUNDLED else source}"
            for source, span in spans.items()
        ]
        reader.note(f"Rows of {name}, by {year.replace('_', ' ')}: {'; '.join(parts)}.")


def _own(reader: Reader[Any], field: str, schema: Schema) -> pd.DataFrame:
    table, source = reader.read(field, schema, screen=False), reader.source(field)
    # A saved run knows a file by its name alone.
    name = source.name.replace("\\", "/").rpartition("/")[2]
    return table.assign(source=BUNDLED if source.bundled else name)


def _on_top(own: pd.DataFrame, past: pd.DataFrame, year: str) -> pd.DataFrame:
    table = pd.concat([past[~past[year].isin(own[year])], own]).sort_values(year, kind="stable")
    # Two surveys need not have the same ages.
    return table.fillna(dict.fromkeys(table.filter(regex=r"^age(\d+|_unknown)$"), 0.0))


@cache
def _read(name: str, schema: Schema) -> pd.DataFrame:
    return reading.read(bundled_source(name), schema).frame
