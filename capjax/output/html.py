"""Results as HTML: the self-contained report, and the fragment that a notebook shows."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from capjax.core.options import about, as_typed, options_of
from capjax.output.sheet import Section, Sheet
from capjax.output.tables import Column, key_count, readable
from capjax.output.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from capjax.core.answer import Answer, Table
    from capjax.output.manifest import Manifest

__all__ = ["as_fragment", "as_page"]

_MAX_ROWS = 60
_MAX_BRIEF_ROWS = 500
_MAX_APPENDIX_ROWS = 40
_MAX_COLUMNS = 9
_MAX_SVG_BYTES = 400_000


class _ShownTable(NamedTuple):
    """A table cut to what fits a page: its first rows, in blocks that repeat the key columns."""

    title: str
    stem: str
    blocks: list[list[Column]]
    shown_rows: int
    rows: int


def as_fragment(result: Answer) -> str:
    """The headline, warnings, brief tables and notes, styled so as to leave the notebook alone."""
    tables = [_shown(stem, table) for stem, table in result.tables().items() if table.brief]
    return _environment().get_template("fragment.html").render(result=result, tables=tables)


def as_page(
    result: Answer,
    tables: Mapping[str, Table],
    figures: Mapping[str, Figure],
    manifest: Manifest,
    sheet: Sheet | None = None,
) -> str:
    """The report: one page that needs no other file, no network and no script."""
    kind = type(result.record.settings)
    options = [option for option in options_of(kind) if not option.table]
    shown = {stem: _shown(stem, table) for stem, table in tables.items()}
    context = {
        "result": result,
        "title": about(kind).split("\n\n")[0].removesuffix(".") or result.record.command,
        "tables": shown,
        "figures": {stem: _picture(figure) for stem, figure in figures.items()},
        "sheet": sheet,
        "inputs": {
            result.record.settings.flag(field): stored for field, stored in manifest.inputs.items()
        },
        "settings": [
            (option, value, getattr(result.record.settings, option.field) != option.default)
            for option in options
            if (value := as_typed(_shortened(manifest.settings[option.field])))
        ],
        "manifest": manifest,
    }
    if sheet is not None:
        context |= _laid_out(sheet, shown, figures)
    return _environment().get_template("report.html").render(context)


def _shortened(value: Any) -> Any:
    """A third as 0.33333333. The run's record keeps every digit."""
    return float(f"{value:.8g}") if isinstance(value, float) else value


def _laid_out(
    sheet: Sheet, tables: Mapping[str, _ShownTable], figures: Mapping[str, Figure]
) -> dict[str, Any]:
    """The sheet's sections and an appendix of the rest, in which a long table is only named."""
    sections = sheet.sections()
    drawn = {stem for section in sections.values() for stem in section.figures}
    listed = {stem for section in sections.values() for stem in section.tables}
    rest = [table for stem, table in tables.items() if stem not in listed]
    appendix = Section(
        (),
        [stem for stem in figures if stem not in drawn],
        [table.stem for table in rest if table.rows <= _MAX_APPENDIX_ROWS],
    )
    return {
        "title": sheet.title,
        "sections": sections | {"Appendix": appendix},
        "filed": [table for table in rest if table.rows > _MAX_APPENDIX_ROWS],
    }


def _shown(stem: str, table: Table) -> _ShownTable:
    frame = table.frame.head(_MAX_BRIEF_ROWS if table.brief else _MAX_ROWS)
    columns = [] if frame.empty else readable(frame)
    keys = key_count(frame)
    step = _MAX_COLUMNS - keys
    starts = range(keys, max(len(columns), keys + 1), step) if columns else ()
    blocks = [[*columns[:keys], *columns[start : start + step]] for start in starts]
    return _ShownTable(table.title, stem, blocks, len(frame), len(table.frame))


def _picture(figure: Figure) -> tuple[str, str]:
    """A figure's caption and its image as a data address. An image cannot run scripts."""
    from capjax.output.plot import caption, render

    kind, content = "svg+xml", render(figure, "svg", titled=False)
    if len(content) > _MAX_SVG_BYTES:
        kind, content = "png", render(figure, "png", titled=False)
    return caption(figure), f"data:image/{kind};base64,{b64encode(content).decode()}"


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("capjax.output"),
        autoescape=True,
        finalize=_finalize,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _finalize(value: Any) -> Any:
    # Markup, which macros return, is a subclass of str and has been through here already.
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value
