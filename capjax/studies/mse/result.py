"""What the results of all closed loops share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.studies.mse.evaluation import naming_columns
from capjax.studies.mse.settings import LoopSettings
from capjax.studies.mse.statistics import error_column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RISKS = ("risk_1", "risk_2", "risk_3")
_FISHERY = ("mean_catch_kt", "catch_variability_percent", "closure_percent")
_FAILED = "Some simulated trajectories gave NaN or infinity"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LoopResult(Result):
    """The performance of harvest rules. A subclass gives the headline, and adds what is its own.

    Attributes:
        statistics: A row for each rule, with the Monte Carlo standard error of each statistic.
        yearly: The risk, and quantiles of biomass and catch, by rule and year.
        worms: The first few replicates, by rule and year.
        limit_kt: The biomass that the risks refer to: one, or one for each operating model.
    """

    biomass_name: ClassVar[str] = "SSB"

    statistics: pd.DataFrame
    yearly: pd.DataFrame
    worms: pd.DataFrame
    limit_kt: float | dict[str, float]

    def __post_init__(self) -> None:
        """Warns of failed trajectories, so that no study can leave them unmentioned."""
        failed = self.statistics["failed_trajectories"]
        if not failed.any():
            return
        worst = self.statistics[naming_columns(self.statistics)].iloc[int(failed.argmax())]
        warning = (
            f"{_FAILED}: as many as {failed.max():,} under {', '.join(map(repr, worst))}. Each is "
            "counted as a stock under the limit in every year, with no catch."
        )
        others = [text for text in self.warnings if not text.startswith(_FAILED)]
        object.__setattr__(self, "record", replace(self.record, warnings=(warning, *others)))

    def featured(self) -> pd.DataFrame:
        """The rows of `statistics` that the fan and worm plots show: up to three, spread evenly."""
        last = len(self.statistics) - 1
        return self.statistics.iloc[sorted({0, last // 2, last})]

    def acceptable_risk(self) -> float:
        """The level that the trade-off plot marks: ICES calls a risk 3 up to 5% precautionary."""
        return 0.05

    def values(self) -> dict[str, Any]:
        settings = cast(LoopSettings, self.record.settings)
        return {
            "statistics": self.statistics,
            "limit_kt": self.limit_kt,
            "years": settings.years,
            "burn_in": settings.burn_in,
            "replicates": settings.replicates,
            "seed": settings.seed,
        }

    def tables(self) -> dict[str, Table]:
        limit = "its limit" if isinstance(self.limit_kt, dict) else f"{self.limit_kt:,.4g} kt"
        errors = "with Monte Carlo standard errors"
        stock = self.with_errors("final_biomass_kt", "capped_percent")
        return {
            "risks": Table(
                f"Risks of {self.biomass_name} under {limit}, {errors}",
                self.with_errors(*_RISKS),
            ),
            "fishery": Table(f"The fishery, {errors}", self.with_errors(*_FISHERY)),
            "stock": Table(
                f"Final {self.biomass_name}, years whose TAC could not be taken, and failures",
                stock.assign(failed_trajectories=self.statistics["failed_trajectories"]),
            ),
            "statistics": Table("All statistics", self.statistics, False),
            "yearly": Table("Risk, biomass and catch by year", self.yearly, False),
            "worms": Table("The first replicates", self.worms, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.mse import figures

        return {
            "trade_off": figures.trade_off(self.statistics, self.acceptable_risk()),
            "fans": figures.fans(self.featured(), self.yearly, self.limit_kt, self.biomass_name),
            "worms": figures.single_replicates(
                self.featured(), self.worms, self.limit_kt, self.biomass_name
            ),
        }

    def with_errors(self, *names: str) -> pd.DataFrame:
        """Some of the statistics of each rule, with their standard errors."""
        columns = [column for name in names for column in (name, error_column(name))]
        return self.statistics[naming_columns(self.statistics) + columns]
