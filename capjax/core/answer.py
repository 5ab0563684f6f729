"""What every command gives: a headline, JSON values, tables, figures and remarks."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from capjax.core.record import Record, plain
from capjax.core.remarks import Unusual

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Table(NamedTuple):
    """A table of a result. Its index is not shown, so all that matters is in columns.

    Attributes:
        brief: Whether it is short and central enough for the terminal.
    """

    title: str
    frame: pd.DataFrame
    brief: bool = True


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Answer(ABC):
    """The content of a result, from which the terminal text, the report and the folder are made."""

    record: Record

    @abstractmethod
    def headline(self) -> str:
        """The answer in a sentence or two."""

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The JSON keys. A DataFrame becomes a list of rows."""

    @abstractmethod
    def tables(self) -> dict[str, Table]:
        """The tables, by the stem of their file names, most important first."""

    @abstractmethod
    def figures(self) -> dict[str, Figure]:
        """The figures, by the stem of their file names, most important first."""

    def files(self) -> dict[str, bytes]:
        """Tables in another format than CSV, by file name. They are saved beside the others."""
        return {}

    @property
    def ok(self) -> bool:
        """False for a fit that failed or is unidentified; the command then exits with 3."""
        return True

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done with the user's files and options, and which bundled data were used."""
        return self.record.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may make the answer wrong."""
        return self.record.warnings

    @property
    def basis(self) -> tuple[str, ...]:
        """The assumptions: what is merely true of the method or of the bundled data."""
        return self.record.basis

    @property
    def unusual(self) -> tuple[Unusual, ...]:
        """The inputs that looked like slips, each with its `name` and whether it was `accepted`."""
        return self.record.unusual

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints. A number that is not finite becomes None."""
        return plain(
            {
                "command": self.record.command,
                **self.values(),
                "basis": self.basis,
                "notes": self.notes,
                "unusual": [each._asdict() for each in self.unusual],
                "warnings": self.warnings,
            }
        )

    def to_json(self) -> str:
        """`to_dict` as strict JSON."""
        return json.dumps(self.to_dict(), allow_nan=False, indent=2)
