"""The result of ``mse iceland``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from capjax.output.result import Result, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IcelandEvaluation(Result):
    """The operating model of the Icelandic closed loop, and the seasons that it rests on."""

    conditioning: pd.DataFrame
    history: pd.DataFrame

    def headline(self) -> str:
        return f"The Icelandic operating model rests on {len(self.history)} seasons."

    def values(self) -> dict[str, Any]:
        return {"conditioning": self.conditioning, "history": self.history}

    def tables(self) -> dict[str, Table]:
        return {
            "conditioning": Table("The true stock and its surveys", self.conditioning),
            "history": Table("The past seasons", self.history, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.output.plot import new_figure

        figure, axes = new_figure("The surveys of past seasons", "Winter (kt)", "Autumn (kt)")
        axes.plot(self.history["winter_kt"], self.history["autumn_kt"], "o")
        return {"surveys": figure}
