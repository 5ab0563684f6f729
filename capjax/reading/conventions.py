"""What assessors' tables say by convention: a code for a missing catch, and a column of units."""

from __future__ import annotations

from capjax.core import units
from capjax.reading.context import Context, listed, quoted
from capjax.reading.joining import unit_labelled
from capjax.reading.numbers import BLANKS, number
from capjax.reading.schema import Column

_MISSING = frozenset((-1, -9, -99, -999, -9999, -99999, -9.9, -9.99, -99.9, -99.99, -999.9))
_CAUGHT = ("catch_n", "landings_n", "discards_n")
_OF_THE_CATCH = ("catch_wt", "landings_wt", "discards_wt", "landings_fraction")
_UNIT_OF = "unit_of_"


def unit_column(of: str, *aliases: str) -> Column:
    """A column that a table may have, to give the unit of its column `of`."""
    return Column(_UNIT_OF + of, required=False, blank_ok=True, aliases=aliases)


def blank_missing_catches(context: Context) -> None:
    """Empties the cells of a catch that hold a code such as -1 or -999."""
    for name in (*_CAUGHT, *_OF_THE_CATCH):
        found = context.found.get(name)
        if found is None or not found.column.blank_ok:
            continue
        codes = [
            cell
            for cell in dict.fromkeys(found.cells)
            if cell[:1] in ("-", "\u2212") and number(cell.replace(",", "."), ".") in _MISSING
        ]
        if not codes:
            continue
        coded = [at for at, cell in enumerate(found.cells) if cell in codes]
        found.cells = ["" if cell in codes else cell for cell in found.cells]
        years = context.found["year"].cells if "year" in context.found else context.rows
        where = listed(dict.fromkeys(years[at] for at in coded))
        tell = context.note if name in _CAUGHT else context.warn
        tell(
            f"{listed(codes)} in {name} was read as a missing value, in "
            f"{'' if 'year' in context.found else 'row '}{where}"
        )


def apply_unit_columns(context: Context) -> None:
    """Gives a column the unit that its `unit_column` names, unless its header or an option does."""
    for name, labels in context.found.items():
        found = context.found.get(name.removeprefix(_UNIT_OF))
        if not found or found is labels or not found.column.unit:
            continue
        column = found.column
        texts = [text for text in dict.fromkeys(labels.cells) if text not in BLANKS]
        if not texts or context.stated_unit(column):
            continue
        named = {unit_labelled(text) for text in texts}
        said = listed(map(quoted, texts))
        if found.unit:
            if named != {found.unit}:
                context.warn(
                    f"the column {quoted(found.header)} was read in {found.unit}, as its header "
                    f"says, although {quoted(labels.header)} says {said}"
                )
        elif len(named) == 1 and (unit := named.pop()) in units.alike(column.unit or ""):
            found.unit = unit
        else:
            raise context.error(
                f"has {said}, where one unit of {column.name} is needed. Correct it, or state "
                f"the unit with {context.unit_flag(column)}",
                name,
            )
