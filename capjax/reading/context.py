"""One reading of one file: the options that apply to it, and how to name a place in it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from capjax.core import units
from capjax.core.errors import InputError
from capjax.core.remarks import Doubt
from capjax.core.settings import Settings, flag_name
from capjax.reading.options import Reading
from capjax.reading.schema import Column
from capjax.reading.source import Source


@dataclass
class Found:
    """A schema's column as a file has it.

    Attributes:
        unit: The unit that the header states.
        places: The file and row of each cell, in a table that was put together from several files.
        family: For one of the columns by age, the name of their quantity.
    """

    column: Column
    position: int
    header: str
    unit: str | None = None
    cells: Sequence[str] = ()
    places: Sequence[str] = ()
    family: str = ""


@dataclass
class Context:
    """What the steps of a reading share, and what a schema's hooks are given.

    Attributes:
        name: The file, and sheet if there is one, for messages.
        settings: The user's reading options; None for a bundled file.
        rows: The file's row number of each data row.
        found: The columns that the header has, by the schema's names.
        totals: The rows of column sums that were left out: their numbers, and cells by column.
        mark: The file's decimal mark.
        year: The schema's column of years.
        shows_formulas: Whether a workbook's formulas without a result are text, and not empty.
    """

    source: Source
    name: str
    setting: str = ""
    settings: Reading | None = None
    rows: Sequence[int] = ()
    found: dict[str, Found] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    totals: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    mark: str = "."
    doubts: list[Doubt] = field(default_factory=list)
    year: str = "year"
    shows_formulas: bool = True

    @classmethod
    def of(cls, source: Source, settings: Settings | None) -> Context:
        """The context in which `source` is read for a command with these settings."""
        setting, bundled = source.setting, source.bundled
        for name, mark in settings.inputs().items() if settings and not setting else ():
            given = getattr(settings, name)
            if given is source:
                setting = name
            bundled |= given is None and mark.bundled == source.name
        options = settings if isinstance(settings, Reading) and not bundled else None
        return cls(source, source.name, setting, options)

    def member(self, name: str, content: bytes) -> Context:
        """The context of a file inside this folder. Its remarks are kept here."""
        full = f"{self.name.removesuffix('.zip')}/{name}"
        source = Source(name, content)
        shared: dict[str, Any] = {
            "notes": self.notes,
            "warnings": self.warnings,
            "doubts": self.doubts,
            "shows_formulas": self.shows_formulas,
        }
        return Context(source, full, self.setting, self.settings, **shared)

    def note(self, text: str) -> None:
        """Tells the user what was converted, filled in or left out."""
        self.notes.append(f"{self.name}: {text}.")

    def warn(self, text: str) -> None:
        """Tells the user what may make a result wrong."""
        self.warnings.append(f"{self.name}: {text}.")

    def error(self, cause: str, column: str | None = None, at: int | None = None) -> InputError:
        """The error for a file, a column of it, or the data row at position `at`."""
        return InputError(f"{self._place(column, at)}: {cause}")

    def doubt(
        self,
        cause: str,
        column: str,
        at: int | None = None,
        year: int | None = None,
        certain: bool = False,
        cell: bool = True,
    ) -> None:
        """Records what looks like a slip in a cell or, if not `cell`, in the rows from `at`."""
        name = "ages" if column.removeprefix("age").isdigit() else column
        text = f"{self._place(column, at, cell)}: {_sentence(cause)}"
        self.doubts.append(Doubt(name, text, certain, year))

    def doubt_row(self, cause: str, column: str, row: int, year: int | None) -> None:
        """The same, for a table that is no longer laid out as the file is."""
        found = self.found.get(column)
        place = f"{self.name}, row {row}" + (f", column {quoted(found.header)}" if found else "")
        self.doubts.append(Doubt(column, f"{place}: {_sentence(cause)}", year=year))

    def _place(self, column: str | None, at: int | None, cell: bool = True) -> str:
        found = self.found.get(column or "")
        place = self.name
        if at is not None:
            place = found.places[at] if found and found.places else f"{place}, row {self.rows[at]}"
        if found:
            place += f", column {quoted(found.header)}"
            if cell and at is not None and found.cells[at]:
                place += f", value {quoted(found.cells[at])}"
        return place

    def option(self, name: str) -> Any:
        """A field of `SurveyReading`, or None if the command does not have it."""
        return getattr(self.settings, name, None)

    def choice(self, name: str) -> str | None:
        """The value of `decimal`, `encoding` or `sheet` for this file."""
        return self.settings.choice(name, self.setting) if self.settings else None

    def by_column(self, name: str) -> dict[str, str]:
        """The values of `column` or `unit` for this file."""
        return self.settings.by_column(name, self.setting) if self.settings else {}

    def flag(self, name: str, value: str) -> str:
        """An option of `Reading` as it is written for this file alone."""
        if self.settings is None or len(self.settings.inputs()) < 2 or not self.setting:
            return f"--{name} {value}"
        sign = "." if name in ("column", "unit") else "="
        return f"--{name} {self.settings.flag(self.setting)[2:]}{sign}{value}"

    def stated_unit(self, column: Column) -> str | None:
        """The unit that the user's options give to `column`."""
        general = self.by_column("unit")
        text = self.option(column.unit_option or "") or general.get(column.name)
        if text is None and column.name.removeprefix("age").isdigit():
            text = general.get("ages")
        unit = units.unit_named(text) if text else None
        if unit and (column.unit is None or unit not in units.alike(column.unit)):
            raise self.error(f"--unit: {column.name} cannot be in {text}", column.name)
        return unit

    def unit_flag(self, column: Column) -> str:
        """The option that states the unit of `column`."""
        choices = "|".join(units.alike(column.unit)) if column.unit else "UNIT"
        if column.unit_option and hasattr(self.settings, column.unit_option):
            return f"{flag_name(column.unit_option)} {'g|kg' if column.unit == 'g' else choices}"
        name = "ages" if column.name.removeprefix("age").isdigit() else column.name
        return self.flag("unit", f"{name}={choices}")


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(items: Iterable[object], most: int = 6) -> str:
    """The first few of `items`, and how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
