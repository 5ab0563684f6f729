"""Which rows under a header are data, and which are totals, remarks or blank."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from capjax.core import units
from capjax.core.errors import InputError
from capjax.reading.context import Context, listed, quoted
from capjax.reading.headers import Header
from capjax.reading.totals import NAME_COLUMNS, true_totals

Rows = Iterable[tuple[int, Sequence[str]]]
"""Row numbers and cells."""

_TOTAL = re.compile(r"(grand |sub)?(total[ste]?|sum|samtals|alls|всего|итого|сумма)\W*", re.I)
_SUMMARY = re.compile(rf"({_TOTAL.pattern}|tsn|tsb|msn|msb|ssn|ssb|mean|average)(?![^\W\d_])", re.I)
_COLUMN_SUMS = re.compile(rf"{_TOTAL.pattern}|(tsn|total n(umbers?)?)\b.*", re.I)
_SPREADSHEET_ERROR = re.compile(r"#(#+|N/A|\S+[!?])")
_ONLY_NUMBERS = re.compile(r"[-+\d.e]+")
_NOTHING = frozenset(("", "NA"))


def take_rows(rows: Rows, header: Header, context: Context, skip: int = 0) -> None:
    """Keeps the cells of the known columns, from the rows that are data.

    Args:
        skip: The number of cells that rows have before the header's first.
    """
    names = list(header.match.header)
    found = list(context.found.values())
    positions = [item.position + skip for item in found]
    # Free text has no unit. A word in any other column is a label or a mistake.
    texts = {f.position + skip for f in found if f.column.kind == "text" and not f.column.unit}
    numeric = [at for at in positions if at not in texts]
    naming = [f.position + skip for f in found if f.column.name in NAME_COLUMNS]
    width = len(names) + skip
    least = max(at for at, name in enumerate(names) if name) + 1 + skip
    numbers: list[int] = []
    kept: list[str] = []
    left_out: list[int] = []
    labelled: dict[int, str] = {}
    remark = None
    for number, raw in rows:
        if len(raw) == width and raw[-1] and not remark and _ONLY_NUMBERS.fullmatch("".join(raw)):
            numbers.append(number)
            kept += map(raw.__getitem__, positions)
            continue
        cells = [cell.strip() if type(cell) is str else cell for cell in raw]
        count = len(cells)
        cells += [""] * (width - count)
        own = [cells[at] for at in positions]
        if not any(cells[skip:]) or (len(own) > 1 and "NA" in own and _NOTHING.issuperset(own)):
            continue
        first = next(filter(None, cells[skip:]))
        if first[0] == "#" and not _SPREADSHEET_ERROR.fullmatch(first):
            left_out.append(number)
            continue
        if not numbers and (unit := _unit_alone([cells[at] for at in numeric])):
            raise InputError(
                f"{context.name}, row {number}, value {quoted(unit)}: a row of units is not read. "
                "Remove it, and write any unit in its header, as in Weight (g)"
            )
        label = _summary_label(cells, numeric) if header.match.schema.has_totals else None
        # Editors trim tabs at the end of a line. Any other short row may have lost an inner cell.
        short = count < least and header.delimiter != "\t"
        if label and not (remark or short) and _may_be_name(cells, naming, numeric):
            if any(cells[width:]):
                raise _ragged(number, count - skip, header, context)
            labelled[len(numbers)] = label
            numbers.append(number)
            kept += own
            continue
        if label or cells[skip:] == names:
            left_out.append(number)
            if label and _COLUMN_SUMS.fullmatch(label):
                context.totals.append((number, dict(zip(context.found, own, strict=True))))
            continue
        if not first[0].isdigit() and _is_remark(cells[:count], width, texts):
            remark = remark or (number, first)
            left_out.append(number)
            continue
        if remark:
            raise InputError(
                f"{context.name}, row {remark[0]}, value {quoted(remark[1])}: a row of text "
                "stands among the data; remove it, or start it with #"
            )
        if short or any(cells[width:]):
            raise _ragged(number, count - skip, header, context)
        numbers.append(number)
        kept += own
    context.rows = numbers
    for at, item in enumerate(found):
        item.cells = kept[at :: len(found)]
    if labelled:
        left_out += _drop_totals(labelled, context)
    if not context.rows:
        raise context.error(f"has no rows of data under the header in row {header.row}")
    if left_out:
        context.note(
            f"left out as totals, remarks or repeated headers: rows {listed(sorted(left_out))}"
        )


def means_total(text: str) -> bool:
    """Whether `text` is a word by which a row of totals is known."""
    return bool(_TOTAL.fullmatch(text))


def _may_be_name(cells: list[str], naming: list[int], numeric: list[int]) -> bool:
    """Whether the only word such as Total in a row stands where a name can."""
    rest = ["" if at in naming else cell for at, cell in enumerate(cells)]
    return _summary_label(rest, numeric) is None


def _drop_totals(labelled: dict[int, str], context: Context) -> list[int]:
    """Takes those of the rows `labelled` that are totals out of `context`, and gives their rows."""
    totals, rows = set(true_totals(labelled, context)), context.rows
    for name in dict.fromkeys(label for at, label in labelled.items() if at not in totals):
        context.note(f"{quoted(name)} was read as a name, since it is no sum of the other rows")
    context.rows = [row for at, row in enumerate(rows) if at not in totals]
    for found in context.found.values():
        found.cells = [cell for at, cell in enumerate(found.cells) if at not in totals]
    return [rows[at] for at in totals]


def _unit_alone(cells: list[str]) -> str | None:
    """A unit among the cells of the numeric columns, if none of them is a number."""
    if any(cell[:1].isdigit() for cell in cells):
        return None
    return next((cell for cell in cells if units.unit_named(cell.strip("()[]"))), None)


def _summary_label(cells: list[str], numeric: list[int]) -> str | None:
    """The word that marks a row as a total or a mean of the others."""
    for cell in cells[:2]:
        if cell[:1].isalpha() and _TOTAL.fullmatch(cell):
            return cell
    for at in numeric:
        if cells[at][:1].isalpha() and _SUMMARY.match(cells[at]):
            return cells[at]
    return None


def _is_remark(cells: list[str], width: int, texts: set[int]) -> bool:
    """Whether a row is a line of prose, such as a source under the table."""
    filled = [cell for cell in cells if cell]
    if width == 1 or re.fullmatch(r"[-+\d.,e ]+", filled[0]):
        return False
    if len(cells) != width:
        return 0 not in texts and 2 * sum(cell[0].isdigit() for cell in filled) < len(filled)
    numberless = not any(re.fullmatch(r"[-+\d.,e ]+|NA|NaN", cell) for cell in filled)
    return numberless and (len(filled) == 1 or not texts)


def _ragged(number: int, count: int, header: Header, context: Context) -> InputError:
    width = len(header.match.header)
    advice = "Write every cell, empty ones too"
    if count > width:
        advice = "Give every column a header; with decimal commas, separate cells by semicolons"
    elif header.delimiter == " ":
        advice = "Spaces cannot show an empty cell: write 0 or NA in it, or separate cells by tabs"
    return InputError(
        f"{context.name}, row {number}: has {count} cells where the header has {width}. {advice}"
    )
