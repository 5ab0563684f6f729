"""The tables that a command's settings name, each read once, and the remarks on them."""

from collections.abc import Iterable
from copy import copy
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Doubt, Remarks
from capjax.core.settings import Settings, flag_name
from capjax.core.source import Source, bundled_source
from capjax.core.years import spans
from capjax.reading.schema import Checked, Schema
from capjax.reading.source import load
from capjax.reading.table import read

S = TypeVar("S", bound=Settings)
S_co = TypeVar("S_co", bound=Settings, covariant=True)


class Reader(Generic[S_co]):
    """What a function needs in order to read: the settings, their tables, and the remarks."""

    def __init__(self, settings: S_co) -> None:
        self.settings = self._given = settings
        self.remarks = Remarks(settings.accept, settings.strict)
        self.remarks.weigh(*settings.doubts())
        self._inputs: dict[str, Source] = {}
        self._bundled: set[str] = set()
        self._checked: dict[tuple[str, Schema], Checked] = {}
        self._doubts: dict[str, tuple[Doubt, ...]] = {}
        self._substitutes: dict[str, pd.DataFrame] = {}

    def under(self, settings: S, **substitutes: pd.DataFrame) -> "Reader[S]":
        """A reader of the same tables, but for any `substitutes`, under other settings."""
        other: Any = copy(self)
        other.settings, other._substitutes = settings, self._substitutes | substitutes
        return other

    def variant(self, **changes: Any) -> Self:
        """This reader under changed settings, for a side figure. Its remarks are dropped."""
        other = copy(self)
        other.settings, other.remarks = self.settings.model_copy(update=changes), Remarks()
        return other

    def note(self, text: str) -> None:
        """Tells the user what was done with their own files and options."""
        self.remarks.note(text)

    def warn(self, text: str) -> None:
        """Tells the user what they should check, since it may make the answer wrong."""
        self.remarks.warn(text)

    def assume(self, text: str) -> None:
        """Records what is merely true of the method or of the bundled data."""
        self.remarks.assume(text)

    def doubt(self, name: str, text: str) -> None:
        """Tells the user of an input that is possible but very unusual."""
        self.remarks.doubt(name, text)

    def tell(self, field: str, text: str) -> None:
        """A note on the user's own table, or part of the basis if the table is bundled."""
        (self.assume if self.source(field).bundled else self.note)(text)

    def source(self, field: str) -> Source:
        """The content of the table that the setting `field` names, or of its bundled stand-in."""
        if field not in self._inputs:
            given, mark = getattr(self._given, field), self._given.inputs()[field]
            flag = self._given.flag(field)
            source = self._stand_in(field) if given is None else load(given, field, flag)
            if mark.bundled and mark.status != "published" and _is_copy(source, mark.bundled):
                self.remarks.mark(source.name, mark.status)
            self._inputs[field] = source
        return self._inputs[field]

    def keep(self, field: str, source: Source) -> None:
        """Records the content of an input that was not read whole, as `source` would."""
        self._inputs[field] = source

    def read(self, field: str, schema: Schema, screen: bool = True) -> pd.DataFrame:
        """The checked table of the setting `field`.

        Args:
            screen: False if only some years will be used, which the caller then gives to `screen`.
        """
        if field in self._substitutes:
            return self._substitutes[field]
        if (field, schema) not in self._checked:
            self._checked[field, schema] = read(self.source(field), schema, self._given)
        table = self._checked[field, schema]
        for note in table.notes:
            self.tell(field, note)
        for warning in table.warnings:
            self.warn(warning)
        self._doubts[field] = table.doubts
        if screen:
            self.screen(field)
        return table.frame.copy()

    def screen(
        self, field: str, years: Iterable[int | None] | None = None, column: str = ""
    ) -> None:
        """Refuses or warns of the slips in those years of a table, or of one column of it."""
        used = None if years is None else {None, *years}
        columns: dict[tuple[bool, str], list[Doubt]] = {}
        for doubt in self._doubts[field]:
            if (used is None or doubt.year in used) and column in ("", doubt.name):
                columns.setdefault((doubt.certain, doubt.name), []).append(doubt)
        for (certain, name), doubts in sorted(columns.items(), key=lambda item: not item[0][0]):
            latest = max(doubts, key=lambda doubt: doubt.year or np.inf)
            others = {doubt.year for doubt in doubts if doubt.year} - {latest.year}
            more = f" The column is unusual in {spans(filter(None, others))} too." if others else ""
            self.remarks.weigh(Doubt(f"{flag_name(field)[2:]}.{name}", latest.text + more, certain))

    def refuse(self, field: str, bad: pd.DataFrame, cause: str) -> None:
        """Stops at the first true cell of `bad`, a mask of part of the table that `read` gave."""
        for row, column in np.argwhere(bad.to_numpy(bool))[:1]:
            place = f"row {bad.index[row]}, column {bad.columns[column]!r}"
            raise InputError(f"{self.source(field).name}, {place}: {cause}")

    def _stand_in(self, field: str) -> Source:
        mark = self._given.inputs()[field]
        if mark.bundled is None:
            raise InputError(f"{self._given.flag(field)} is needed")
        self._bundled.add(field)
        return bundled_source(mark.bundled)


def _is_copy(source: Source, bundled: str) -> bool:
    return source.content.split() == bundled_source(bundled).content.split()
