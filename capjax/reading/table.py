"""Reads a source of any format against a schema."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import is_repeating
from capjax.core.settings import Settings
from capjax.core.source import ZIP
from capjax.reading import archive, screening
from capjax.reading.ages import arranged
from capjax.reading.checks import check_key, checked_frame, take_unit_from_name
from capjax.reading.context import Context, listed, quoted
from capjax.reading.conventions import apply_unit_columns, blank_missing_catches
from capjax.reading.decoding import lines_of
from capjax.reading.formats import flr, lowestoft, stock_folder
from capjax.reading.headers import Header, accept
from capjax.reading.joining import take_joined
from capjax.reading.layout import find_header, take_text
from capjax.reading.options import SurveyReading
from capjax.reading.rows import take_rows
from capjax.reading.schema import STATUS, Checked, Schema
from capjax.reading.source import Source
from capjax.reading.stock_names import asked_for

_SMALL_BYTES, _MOST_KEPT = 2**19, 64
_recent: dict[tuple[object, ...], Checked] = {}
"""Small tables by all that their reading depends on, since scripts call a study many times."""


def read(source: Source, schema: Schema, settings: Settings | None = None) -> Checked:
    """The table in `source`, checked against `schema`.

    Args:
        settings: Gives the reading options, if it inherits them.

    Raises:
        InputError: Naming the file, row, column, value, cause and any option that settles it.
    """
    context = Context.of(source, settings)
    if len(source.content) > _SMALL_BYTES:
        return _checked(schema, context)
    options = tuple(map(context.option, SurveyReading.model_fields))
    key: tuple[object, ...] = (source.name, source.content, source.bundled, context.setting, schema)
    key += (type(context.settings), options, is_repeating())
    _recent[key] = table = _recent.pop(key, None) or _checked(schema, context)
    for oldest in list(_recent)[:-_MOST_KEPT]:
        _recent.pop(oldest, None)
    return table._replace(frame=table.frame.copy())


def _checked(schema: Schema, context: Context) -> Checked:
    try:
        frame = frame_of(schema, context)
    except InputError as error:
        if not is_repeating():
            raise
        # A run that was saved with a failed formula in its workbook took that for an empty cell.
        source, setting, settings = context.source, context.setting, context.settings
        context = Context(source, source.name, setting, settings, shows_formulas=False)
        frame = frame_of(schema, context)
        context.warnings.append(f"{error}. The saved run passed over that, and so does this one.")
    notes, warnings = dict.fromkeys(context.notes), dict.fromkeys(context.warnings)
    return Checked(frame, tuple(notes), tuple(warnings), tuple(context.doubts))


def frame_of(schema: Schema, context: Context) -> pd.DataFrame:
    """The checked table of the context's file."""
    content = context.source.content
    if content.startswith(archive.OLD_EXCEL):
        return _finished(_take_workbook(schema, context), context)
    if content.startswith(ZIP):
        files = archive.unzipped(context)
        if archive.is_workbook(files, context):
            return _finished(_take_workbook(schema, context), context)
        return _folder(files, schema, context)
    lines = lines_of(context)
    if lowestoft.recognises(lines):
        return _finished(lowestoft.take_file(lines, schema, context), context)
    if asked_for(schema) and flr.recognises(lines):
        return _finished(
            _take_slots(take_text(lines, flr.SLOTS, context), schema, context), context
        )
    return _finished(take_text(lines, schema, context), context)


def _take_slots(header: Header, schema: Schema, context: Context) -> Header:
    """Turns FLR's table, which `context` holds, into the columns of `schema`."""
    return take_joined(flr.slots(header, replace(context)), schema, context)


def _finished(header: Header, context: Context) -> pd.DataFrame:
    schema = header.match.schema
    blank_missing_catches(context)
    apply_unit_columns(context)
    if schema.unit_in_name:
        take_unit_from_name(context)
    frame = checked_frame(header.delimiter, context)
    if STATUS.name in frame and any(column is STATUS for column in schema.columns):
        marks = set(frame.pop(STATUS.name))
        for mark in ("assumed", "calibrated", "simulated"):
            if mark in marks and not context.source.bundled:
                context.warn(f"its numbers are marked as {mark}, not observed")
    key = [name for name in schema.key if name in frame and not (schema.ages and name == "age")]
    placed = frame.assign(at=np.arange(len(frame)))
    context.year = schema.year
    screening.check_cells(placed, context)
    if schema.ages:
        frame = arranged(frame, schema.ages, header.match.wide, key, context)
        if schema.checks:
            long = replace(schema.ages, layout="long")
            placed = arranged(placed, long, header.match.wide, key, context)
    else:
        check_key(frame, key, context)
    for check in schema.checks:
        check(placed.reset_index(drop=True), context)
    return schema.finish(frame, context) if schema.finish else frame


def _take_workbook(schema: Schema, context: Context) -> Header:
    sheets = archive.sheets_of(context)
    if asked_for(schema) and any(flr.recognises(map(" ".join, rows)) for rows in sheets.values()):
        return _take_slots(_take_sheet(sheets, flr.SLOTS, context), schema, context)
    return _take_sheet(sheets, schema, context)


def _take_sheet(sheets: dict[str, list[list[str]]], schema: Schema, context: Context) -> Header:
    headers = {
        name: header
        for name, rows in sheets.items()
        if (header := find_header(enumerate(rows, 1), schema, context))
    }
    if not headers:
        raise context.error("is empty")
    fitting = [name for name, header in headers.items() if header.match.rank[0]]
    if len(fitting) > 1:
        raise context.error(
            f"the sheets {listed(map(quoted, fitting))} all have a {schema.title}. "
            f"Choose with {context.flag('sheet', 'NAME')}"
        )
    name = max(headers, key=lambda name: headers[name].match.rank)
    header = headers[name]
    context.name += f", sheet {quoted(name)}"
    accept(header.match, header.row, context)
    take_rows(enumerate(sheets[name][header.row :], header.row + 1), header, context)
    return header


def _folder(files: dict[str, bytes], schema: Schema, context: Context) -> pd.DataFrame:
    members = archive.members_of(files, context)
    if header := stock_folder.take_folder(members, schema, context):
        return _finished(header, context)
    if len(members) == 1 and not members[0].source.content.startswith(ZIP):
        return frame_of(schema, members[0])
    if schema.folder:
        return schema.folder(members, context)
    raise context.error("has no Lowestoft files or TAF tables; give the file of the table itself")
