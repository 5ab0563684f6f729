"""How a command describes the table that it needs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from capjax.core.quantities import Quantity
from capjax.core.remarks import Doubt
from capjax.core.units import unit_named

if TYPE_CHECKING:
    import pandas as pd


Check = Callable[["pd.DataFrame", Any], None]
"""Takes a table and its `Context`, and raises or records what is wrong with it."""


@dataclass(frozen=True)
class Column:
    """One column. Headers match its name or an alias whatever their case and punctuation.

    Attributes:
        quantity: What its numbers are held to, and their unit; None for text. A header that states
            another unit is converted.
        blank_ok: Whether cells may be empty or NA. They become NaN, or "" in a text column.
        unit_option: The setting that states the unit, if not the general ``--unit``.
        as_text: Whether the numbers are left as text, for the schema's `finish` to read.
    """

    name: str
    quantity: Quantity | None = None
    required: bool = True
    blank_ok: bool = False
    aliases: tuple[str, ...] = ()
    unit_option: str | None = None
    as_text: bool = False

    @property
    def kind(self) -> Literal["number", "integer", "text"]:
        """An integer column that is `blank_ok` comes out as float64, to hold NaN."""
        if self.quantity is None or self.as_text:
            return "text"
        return "integer" if self.quantity.whole else "number"

    @property
    def unit(self) -> str | None:
        """The unit of the result, if it is one that others convert to."""
        unit = self.quantity.unit if self.quantity else None
        return unit if unit and unit_named(unit) == unit else None


STATUS = Column("standing", required=False, blank_ok=True)
"""Any table may have this column, to mark its numbers as assumed, calibrated or simulated."""


@dataclass(frozen=True)
class Ages:
    """A quantity by age, which a file may have long (an `age` column) or wide (a column per age).

    Attributes:
        value: The quantity, under the name that it has in a long table.
        layout: Of the result. Wide gives ``age1``, ``age2``, ... and one row per key; long gives
            `age` and `value.name`. The schema's columns and key leave `age` out either way.
        prefixes: What may stand before the age in a wide header, beside nothing, "age" and the
            value's names.
    """

    value: Column
    layout: Literal["wide", "long"] = "wide"
    prefixes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Schema:
    """A kind of table.

    Attributes:
        key: The columns, of those present, whose values no two rows may share.
        forms: Other schemas that the input may follow. The first whose required columns are all in
            the header is used, and this schema itself if none is.
        finish: Turns the checked columns into the result, with any checks across rows.
        has_totals: Whether a row labelled "Total" is a sum of the others, to be left out.
        folder: Reads a folder that holds no Lowestoft files, given a context for each file.
        checks: Those of `screening` that suit the table, or its own.
        year: The column by which a study chooses the rows that it uses.
        unit_in_name: Whether a unit that ends the file's name is that of its numbers of fish.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    ages: Ages | None = None
    forms: tuple[Schema, ...] = ()
    finish: Callable[[pd.DataFrame, Any], pd.DataFrame] | None = None
    has_totals: bool = True
    folder: Callable[[list[Any], Any], pd.DataFrame] | None = None
    checks: tuple[Check, ...] = ()
    year: str = "year"
    unit_in_name: bool = False

    @property
    def title(self) -> str:
        """What a message calls the table."""
        return self.name if "table" in self.name else f"{self.name} table"

    def candidates(self) -> list[Schema]:
        """The schemas to try on a header, in order."""
        forms = [candidate for form in self.forms for candidate in form.candidates()]
        if not (self.columns or self.ages):
            return forms
        marked = any(column.name == STATUS.name for column in self.columns)
        return [*forms, self if marked else replace(self, columns=(*self.columns, STATUS))]


def either(*schemas: Schema) -> Schema:
    """An input that follows the first of `schemas` that fits. The frame's columns tell which."""
    folder = next((schema.folder for schema in schemas if schema.folder), None)
    return Schema(" or ".join(schema.name for schema in schemas), (), forms=schemas, folder=folder)


class Checked(NamedTuple):
    """A table that has passed its schema, indexed by the file's row numbers.

    Attributes:
        notes: What was converted, filled in or left out.
        warnings: What may make a result wrong.
        doubts: What looks like a slip, by column and year. Some can only be mistakes.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: tuple[Doubt, ...]
