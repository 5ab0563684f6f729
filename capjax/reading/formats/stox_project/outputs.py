"""The tab-separated tables that StoX writes, and those that it keeps in project.json."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import limits
from capjax.reading.context import listed, quoted

RERUN = "Run the baseline again in StoX, and save the project"

_FORMER_NAMES = {
    "CatchFractionCount": "CatchFractionNumber",
    "SampleCount": "SampleNumber",
    "TargetStrengthMethod": "AcousticTargetStrengthModel",
}
_MISSING = ["NA", ""]


def parse(content: bytes, place: str, text: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    """The named columns of a file. Those that end in ``?`` may be absent, and are then empty."""
    lines = content.count(b"\n")
    limits.refuse_above(limits.MAX_ROWS, lines - 1, "rows", place)
    if not content.endswith(b"\n"):
        raise InputError(f"{place}: is {'cut short' if content else 'empty'}. {RERUN}")
    tabs = content[: content.index(b"\n")].count(b"\t")
    limits.refuse_above(limits.MAX_COLUMNS, tabs + 1, "columns", place)
    wanted = {name.rstrip("?") for name in (*text, *numbers)}
    try:
        table = pd.read_csv(
            io.StringIO(decoded(content)),
            sep="\t",
            dtype=object,
            usecols=lambda name: _FORMER_NAMES.get(name, name) in wanted,
            na_values=_MISSING,
            keep_default_na=False,
            index_col=False,
        )
    except ValueError as error:
        raise InputError(f"{place}: is cut short or damaged ({error}). {RERUN}") from None
    if content.count(b"\t") < tabs * (len(table) + 1):
        raise InputError(f"{place}: has a row that is cut short. {RERUN}")
    return _typed(table, place, text, numbers)


def from_rows(rows: Any, place: str, text: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    """The same for a table of project.json, which is a list of rows."""
    rows = [rows] if isinstance(rows, dict) and rows else rows or []
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{place}: is not a table")
    names = None if rows else [name.rstrip("?") for name in (*text, *numbers)]
    table = pd.DataFrame(rows, columns=names, dtype=object).map(str, na_action="ignore")
    return _typed(table.astype(object).mask(table.isin(_MISSING)), place, text, numbers)


def decoded(content: bytes) -> str:
    """UTF-8, or else the code page in which R writes on a western Windows."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _typed(
    table: pd.DataFrame, place: str, text: Sequence[str], numbers: Sequence[str]
) -> pd.DataFrame:
    table = table.rename(columns=_FORMER_NAMES)
    if lacking := [name for name in (*text, *numbers) if name[-1] != "?" and name not in table]:
        raise InputError(f"{place}: has no column {listed(lacking)}")
    table = table.reindex(columns=[name.rstrip("?") for name in (*text, *numbers)]).astype(object)
    for name in (name.rstrip("?") for name in numbers):
        try:
            table[name] = table[name].astype(float)
        except ValueError:
            bad = pd.to_numeric(table[name], errors="coerce").isna() & table[name].notna()
            at = int(bad.argmax())
            raise InputError(
                f"{place}, row {at + 2}, column {name!r}, value {quoted(table[name].iloc[at])}: "
                "is not a number"
            ) from None
    return table
