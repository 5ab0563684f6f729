"""The one result protocol: every command's answer as text, tables, JSON, figures and a folder."""

from dataclasses import dataclass
from pathlib import Path

from capjax.core.answer import Answer, Table
from capjax.output.sheet import Sheet

__all__ = ["Result", "Table"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Answer):
    """The base of all results. A subclass gives `headline`, `values`, `tables` and `figures`."""

    def sheet(self) -> Sheet | None:
        """For an advice, the plan of its report. It is made only when the result is saved."""
        return None

    def save(self, folder: str | Path) -> Path:
        """Writes the report, tables, figures and run record to `folder`, and returns it."""
        from capjax.output.folder import save

        return save(self, Path(folder), self.sheet())

    def __repr__(self) -> str:
        from capjax.output.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from capjax.output.html import as_fragment

        return as_fragment(self)
