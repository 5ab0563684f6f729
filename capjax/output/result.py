"""The one result protocol: every command's answer as text, tables, JSON, figures and a folder."""

from __future__ import annotations

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from capjax.core.remarks import Unusual
    from capjax.studies.run import Record


class Table(NamedTuple):
    """A table of a result. Its index is not shown, so all that matters is in columns.

    Attributes:
        brief: Whether it is short and central enough for the terminal.
    """

    title: str
    frame: pd.DataFrame
    brief: bool = True


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """The base of all results. A subclass gives `headline`, `values`, `tables` and `figures`."""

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
        """The standing assumptions: what is merely true of the method or of the bundled data."""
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

    def save(self, folder: str | Path) -> Path:
        """Writes the report, tables, figures and run record to `folder`, and returns it."""
        from capjax.output.folder import save

        return save(self, Path(folder))

    def __repr__(self) -> str:
        from capjax.output.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from capjax.output.html import as_fragment

        return as_fragment(self)


def plain(value: Any) -> Any:
    """Converts arrays, frames and NumPy scalars to what JSON can hold."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value
