"""The result of ``change``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from capjax.output.result import Result, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AdviceChange(Result):
    """The change in the TAC between two runs, and each cause's share of it.

    Attributes:
        shares: By `cause`: whether it `changed`, its `share_kt`, and its effect `alone_kt`.
        rounding_kt: The part of the change that is rounding and Monte Carlo error. The causes
            that changed carry it in equal parts.
    """

    stock: str
    before_tac_kt: float
    after_tac_kt: float
    rounding_kt: float
    shares: pd.DataFrame

    @property
    def change_kt(self) -> float:
        """The later TAC less the earlier, which is the sum of the shares."""
        return self.after_tac_kt - self.before_tac_kt

    @property
    def shares_kt(self) -> dict[str, float]:
        """Each cause's share."""
        return dict(zip(self.shares["cause"], self.shares["share_kt"].tolist(), strict=True))

    def headline(self) -> str:
        ranked = sorted(self.shares_kt.items(), key=lambda item: -abs(item[1]))
        causes = ", ".join(f"{cause} {share:+z,.1f} kt" for cause, share in ranked if share)
        before, after = round(self.before_tac_kt, 1), round(self.after_tac_kt, 1)
        moved = f"went from {before:,g} to {after:,g}" if self.change_kt else f"stays at {after:,g}"
        return f"{self.stock}: the TAC {moved} kt." + (f" The shares: {causes}." if causes else "")

    def values(self) -> dict[str, Any]:
        names = "stock before_tac_kt after_tac_kt change_kt rounding_kt shares"
        return {name: getattr(self, name) for name in names.split()}

    def tables(self) -> dict[str, Table]:
        return {"shares": Table("The change in the TAC, by cause", self.shares)}

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.change.figures import waterfall

        return {"change": waterfall(self.before_tac_kt, self.shares_kt, self.after_tac_kt)}
