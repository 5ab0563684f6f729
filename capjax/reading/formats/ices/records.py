"""The tables of one or more ICES files, and the checks of their cells."""

import io
import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from capjax.core.errors import InputError
from capjax.core.source import ZIP
from capjax.reading import archive
from capjax.reading.context import Context, quoted
from capjax.reading.formats.ices.forms import SECTION, from_csv, from_xml


def recognises(content: bytes) -> bool:
    """Whether a file is XML or the CSV form, or is a folder of such files."""
    if content.startswith(ZIP):
        return _is_folder(content)
    start = _start(content)
    return start.startswith("<") or bool(SECTION.search(start))


def read_records(context: Context, kind: str) -> dict[str, pd.DataFrame]:
    """The tables of a file or a folder of files of `kind`, which is Acoustic or Biotic.

    Each row has its `place` for messages, and its `file`.
    """
    members = [context]
    if context.source.content.startswith(ZIP):
        members = archive.members_of(dict(sorted(archive.unzipped(context).items())), context)
    tables = defaultdict(list)
    for member in members:
        is_xml = _start(member.source.content).startswith("<")
        rows = from_xml(member, kind) if is_xml else from_csv(member)
        if (needed := "Data" if kind == "Acoustic" else "Haul") not in rows:
            raise member.error(f"has no {needed} records, as an ICES {kind.lower()} file has")
        for name, own in rows.items():
            tables[name].append(pd.DataFrame(own, dtype=object).assign(file=member.name))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def typed(table: pd.DataFrame | None, text: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    """The named columns, with "" or NaN for what is missing. Those without ``?`` must be filled."""
    names = [name.rstrip("?") for name in (*text, *numbers)]
    table = pd.DataFrame() if table is None else table
    table = table.reindex(columns=["file", "place", *names]).astype(object).fillna("")
    for name in (*text, *numbers):
        cells = table[column := name.rstrip("?")]
        empty = cells.isin(["", "NA"])
        refuse(table, empty & (name == column), column, "is missing")
        table[column] = cells.mask(empty, "")
        if name in numbers:
            values = pd.to_numeric(cells.mask(empty), errors="coerce").astype(float)
            refuse(table, ~empty & ~(values.abs() < float("inf")), column, "is not a number")
            signed = column.endswith(("Latitude", "Longitude"))
            refuse(table, (values < 0) & (not signed), column, "cannot be below 0")
            table[column] = values
        else:  # A column of codes that was saved as floats has 1.0 for 1.
            codes = {cell: re.sub(r"^(\d+)\.0+$", r"\1", cell) for cell in table[column].unique()}
            table[column] = table[column].map(codes).astype(object)
    return table


def refuse(table: pd.DataFrame, bad: pd.Series, column: str, cause: str) -> None:
    """Stops at the first bad row."""
    for row in table[bad].head(1).to_dict("records"):
        value = "" if row[column] == "" or pd.isna(row[column]) else f" {quoted(str(row[column]))}"
        raise InputError(f"{row['file']}, {row['place']}: {column}{value} {cause}")


def _start(content: bytes) -> str:
    return (
        content[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").decode("latin1")
    )


def _is_folder(content: bytes) -> bool:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as folder:
            names = [name for name in folder.namelist() if name.lower().endswith((".xml", ".csv"))]
            names = [name for name in names if not archive.is_hidden(name)]
            if not names or "[Content_Types].xml" in names:
                return False
            with folder.open(names[0]) as first:
                return recognises(first.read(4096).removeprefix(ZIP))
    except Exception:  # The reader of tables says what is wrong with the zip.
        return False
