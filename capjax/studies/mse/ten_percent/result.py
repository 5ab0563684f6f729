"""The result of ``mse ten-percent``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.studies.common.risks import risk_column
from capjax.studies.mse.ten_percent.settings import TenPercentSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TenPercentResult(Result):
    """The TAC as a share of the true mature biomass, which counts as 1 at most.

    Attributes:
        cases: Its quantiles, and its risk of exceeding each rate, by the survey's CV and bias.
        ogives: Its distribution function in each case.
        true_stock: The means that the true system is built from.
        years: The surveys that were drawn from.
        survival: The true rates drawn from, and the share of draws with a negative one.
    """

    cases: pd.DataFrame
    ogives: pd.DataFrame
    true_stock: pd.DataFrame
    years: tuple[int, ...]
    survival: dict[str, Any]

    @property
    def settings(self) -> TenPercentSettings:
        """The settings of the run."""
        return cast(TenPercentSettings, self.record.settings)

    def headline(self) -> str:
        settings, first = self.settings, self.cases.iloc[0]
        rate = settings.exploitation[-1]
        risks = self.cases[risk_column(rate)]
        text = (
            f"The {100 * settings.harvest_rate:g}% rule with the {settings.parameters} parameters "
            f"takes a median {first['median_percent']:.1f}% of the true mature stock, and over "
            f"{100 * rate:g}% with a risk of {risks.iloc[0]:.1%}, if the survey has a CV of "
            f"{first['cv']:g} and a bias of {first['bias']:g}."
        )
        if risks.max() > risks.iloc[0]:
            text += f" In the worst case, that risk is {risks.max():.1%}."
        return text

    def values(self) -> dict[str, Any]:
        settings = self.settings
        return {
            "cases": self.cases,
            "true_stock": self.true_stock,
            "years": self.years,
            "survival": self.survival,
            "ogives": self.ogives,
            **settings.model_dump(include={"parameters", "harvest_rate", "replicates", "seed"}),
        }

    def tables(self) -> dict[str, Table]:
        return {
            "cases": Table("True exploitation, and its risk above each percentage", self.cases),
            "true_stock": Table("The true stock and catch", self.true_stock, False),
            "ogives": Table("The distribution of true exploitation", self.ogives, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.mse.ten_percent import figures

        return figures.exploitation_figures(self.ogives, self.cases, self.settings.harvest_rate)
