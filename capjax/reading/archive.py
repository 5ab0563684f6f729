"""Zipped inputs: folders and Excel workbooks."""

from __future__ import annotations

import io
import re
from functools import partial
from typing import Any

from capjax.core.errors import InputError
from capjax.core.source import ZIP
from capjax.reading import limits
from capjax.reading.context import Context, listed, quoted
from capjax.reading.numbers import Exact

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ERROR_CELL = re.compile(rb"""([<:]c\s[^<>]*?)\bt=["']e["']""")
_FORMULA_CELL = re.compile(
    rb"<(?P<ns>\w+:|)c(?P<attributes>\s[^<>]*+)>\s*+"
    rb"<(?P=ns)f\b[^<>]*?(?:/>|>(?P<formula>[^<]*+)</(?P=ns)f>)\s*+"
    rb"(?P<saved><(?P=ns)v\s*+(?:/>|>(?P<value>[^<]*+)</(?P=ns)v>))?"
)
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_TO_BE_CALCULATED = re.compile(rb"""\bfullCalcOnLoad=["'](1|true)["']""")


def unzipped(context: Context) -> dict[str, bytes]:
    """The files of a zip by name, after checking how large they claim to be."""
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(io.BytesIO(context.source.content)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            limits.refuse_above(limits.MAX_FILES, len(entries), "files", context.name)
            size = sum(entry.file_size for entry in entries)
            limits.refuse_above(limits.MAX_BYTES, size, "bytes once unzipped", context.name)
            files = {}
            for entry in entries:
                with archive.open(entry) as stream:
                    files[entry.filename] = stream.read(entry.file_size + 1)
            return files
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise context.error(f"is a damaged or locked workbook or zip ({error})") from None


def is_hidden(name: str) -> bool:
    """Whether a member of a zip is one that its system hides, such as ``.DS_Store``."""
    return "__MACOSX/" in name or name.rpartition("/")[2].startswith(".")


def members_of(files: dict[str, bytes], context: Context) -> list[Context]:
    """A context for each of a folder's files that is not hidden."""
    return [context.member(name, content) for name, content in files.items() if not is_hidden(name)]


def is_workbook(files: dict[str, bytes], context: Context) -> bool:
    """Whether the files are an xlsx workbook. Refuses one that is too large."""
    if "xl/workbook.bin" in files or ("mimetype" in files and "content.xml" in files):
        raise context.error("is a kind of workbook that is not read; save it as xlsx or CSV")
    if "xl/workbook.xml" not in files:
        return False
    for name, content in files.items():
        if "worksheets/" in name and name.endswith(".xml"):
            _check_extent(content, context.name)
    return True


def _check_extent(sheet: bytes, name: str) -> None:
    rows = columns = 0
    # Cells with a format and no value close their own tag, and do not widen the sheet.
    for cell in re.finditer(rb"""[<:]c\s[^<>]*?\br=["']([A-Z]+)(\d{1,9})[^<>]*(?<!/)>""", sheet):
        number = 0
        for letter in cell[1][:4]:
            number = 26 * number + letter - 64
        rows, columns = max(rows, int(cell[2])), max(columns, number)
    limits.refuse_above(limits.MAX_ROWS, rows - 1, "rows", name)
    limits.refuse_above(limits.MAX_COLUMNS, columns, "columns", name)
    limits.refuse_above(limits.MAX_CELLS, rows * columns, "cells in a sheet", name)


def sheets_of(context: Context) -> dict[str, list[list[str]]]:
    """The cells of the chosen worksheet, or of all the visible ones, as text."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(_with_errors_as_text(context))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted := context.choice("sheet"):
            names = [_chosen(wanted, [sheet.name for sheet in sheets], context)]
        return {
            name: [
                [_as_text(value) for value in row]
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in names
        }
    except CalamineError as error:
        raise context.error(f"is a damaged or locked workbook ({error})") from None


def _with_errors_as_text(context: Context) -> io.BytesIO:
    """The workbook, with text for each failed or uncalculated formula. Calamine would drop them."""
    import zipfile

    content = context.source.content
    files = unzipped(context) if content.startswith(ZIP) and context.shows_formulas else {}
    shown = partial(_shown, bool(_TO_BE_CALCULATED.search(files.get("xl/workbook.xml", b""))))
    mended = {
        name: _FORMULA_CELL.sub(shown, _ERROR_CELL.sub(rb'\1t="str"', sheet))
        for name, sheet in files.items()
        if "worksheets/" in name
    }
    if mended.items() <= files.items():
        return io.BytesIO(content)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as book:
        for name, part in (files | mended).items():
            book.writestr(name, part)
    buffer.seek(0)
    return buffer


def _shown(to_be_calculated: bool, cell: re.Match[bytes]) -> bytes:
    """A cell with a formula, which becomes its own text if no spreadsheet has calculated it.

    R and Python write formulas without a result, or with a 0 and a request to calculate them.
    """
    is_text = cell["saved"] and _TYPE.findall(cell["attributes"]) == [b"str"]
    if (cell["value"] or is_text) and not (to_be_calculated and cell["value"] == b"0"):
        return cell[0]
    start = b'<%bc%b t="str">' % (cell["ns"], _TYPE.sub(b"", cell["attributes"]))
    return start + cell.expand(rb"<\g<ns>v>=\g<formula></\g<ns>v>")


def _chosen(wanted: str, names: list[str], context: Context) -> str:
    for name in names:
        if name.strip().casefold() == wanted.casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"{context.name}: has no sheet {quoted(wanted)}, but {listed(map(quoted, names), 12)}. "
        f"Choose with {context.flag('sheet', 'NAME')}"
    )


def _as_text(value: Any) -> str:
    if type(value) in (int, float):
        return Exact(repr(value).removesuffix(".0"))
    return str(value).strip()
