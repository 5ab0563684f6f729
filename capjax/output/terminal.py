"""Results as plain text. The layout is ASCII and has no markup, so any console can show it."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from textwrap import wrap
from typing import TYPE_CHECKING

from capjax.output.tables import Column, key_count, readable
from capjax.output.wording import printable

if TYPE_CHECKING:
    from capjax.core.answer import Answer, Table

__all__ = ["as_text"]

_GAP = "  "
_MAX_PROSE_WIDTH = 100


def as_text(result: Answer, width: int | None = None, basis: bool = False) -> str:
    """The headline with any unusual input under it, the brief tables, then notes and warnings.

    Args:
        width: The columns to fill; by default the terminal's. A wider table continues below.
        basis: Whether to list the assumptions, or only to count them.
    """
    unusual = [str(each) for each in result.unusual if not each.accepted]
    warnings = [warning for warning in result.warnings if warning not in unusual]
    if unusual:
        warnings.append("This answer rests on unusual input, which is named at the top.")
    listed = list(result.basis)
    if listed and not basis:
        count = f"{len(listed)} assumption{'s' * (len(listed) > 1)}"
        listed = [f"The answer rests on {count}; --basis and the report give the list."]
    tables = [table for table in result.tables().values() if table.brief]
    return compose(result.headline(), tables, result.notes, warnings, width, unusual, listed)


def compose(
    headline: str,
    tables: Iterable[Table],
    notes: Iterable[str],
    warnings: Iterable[str],
    width: int | None = None,
    unusual: Iterable[str] = (),
    basis: Iterable[str] = (),
) -> str:
    """Lays out the parts of any answer."""
    width = width or shutil.get_terminal_size((_MAX_PROSE_WIDTH, 24)).columns
    remarks = [f"Basis: {text}" for text in basis] + [f"Note: {note}" for note in notes]
    remarks += [f"Warning: {text}" for text in warnings]
    parts = [
        _prose(headline, width),
        "\n".join(_prose(f"Warning: {text}", width, indent=_GAP) for text in unusual),
        *(_table(table, width) for table in tables),
        "\n".join(_prose(remark, width, indent=_GAP) for remark in remarks),
    ]
    return "\n\n".join(part for part in parts if part)


def _prose(text: str, width: int, indent: str = "") -> str:
    return "\n".join(_wrap(printable(text), min(width, _MAX_PROSE_WIDTH), indent))


def _wrap(text: str, width: int, indent: str = "") -> list[str]:
    return wrap(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _table(table: Table, width: int) -> str:
    title = _prose(table.title, width)
    if table.frame.empty:
        return f"{title}\n(no rows)"
    strips, keys = [_strip(column) for column in readable(table.frame)], key_count(table.frame)
    blocks = [strips[:keys]]
    for strip in strips[keys:]:
        used = sum(len(placed[0]) + len(_GAP) for placed in blocks[-1])
        if len(blocks[-1]) > keys and used + len(strip[0]) > width:
            blocks.append(strips[:keys])
        blocks[-1].append(strip)
    return title + "\n" + "\n\n".join(_side_by_side(block) for block in blocks)


def _strip(column: Column) -> list[str]:
    """A column's lines, all of one length: heading, rule and cells."""
    label = f"{column.heading} ({column.unit})" if column.unit else column.heading
    heading = _wrap(label, max(10, *map(len, column.cells)))
    size = max(map(len, heading + column.cells))
    align = str.rjust if column.numeric else str.ljust
    return [align(line, size) for line in [*heading, "-" * size, *column.cells]]


def _side_by_side(strips: list[list[str]]) -> str:
    height = max(map(len, strips))
    padded = [[" " * len(strip[0])] * (height - len(strip)) + strip for strip in strips]
    return "\n".join(_GAP.join(row).rstrip() for row in zip(*padded, strict=True))
