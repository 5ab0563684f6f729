"""The result of ``hindcast``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.core.years import spans
from capjax.output.result import Result, Table
from capjax.studies.common.recruitment.result import RecruitmentFit
from capjax.studies.hindcast.settings import HindcastSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BRIEF = [
    "spawning_year",
    "maturing_biomass_kt",
    "catch_kt",
    "predation_median_kt",
    "ssb_q05_kt",
    "ssb_median_kt",
    "ssb_q95_kt",
    "risk_below_blim",
]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Hindcast(Result):
    """Past seasons as the model sees them.

    Attributes:
        seasons: Quantiles of the SSB and the predation. `risk` is that of under the escapement.
        advice: The quota from each survey table, beside the season's catch if that is known.
        blim: What B_lim could be taken as, with the years that the benchmark names as candidates.
            The first row is the one used.
        stock_recruit: Median SSB and recruits, as ``fit recruitment`` reads them.
        recruitment: The hockey stick, if B_lim is its breakpoint.
        feeding: Where the estimates of cmax and chalf came from.
    """

    seasons: pd.DataFrame
    advice: pd.DataFrame
    blim: pd.DataFrame
    stock_recruit: pd.DataFrame
    recruitment: RecruitmentFit | None
    feeding: dict[str, Any]

    @property
    def settings(self) -> HindcastSettings:
        """The settings of the run."""
        return cast(HindcastSettings, self.record.settings)

    @property
    def blim_kt(self) -> float:
        """The B_lim that the risks refer to."""
        return float(self.blim["blim_kt"].iloc[0])

    def headline(self) -> str:
        ssb = self.seasons.set_index("spawning_year")["ssb_median_kt"]
        below = ssb.index[ssb < self.blim_kt]
        text = (
            f"Barents Sea capelin, {spans(ssb.index)}: the modelled SSB on 1 April was "
            f"{ssb.iloc[-1]:,.0f} kt in {ssb.index[-1]}, and at most {ssb.max():,.0f} kt "
            f"({ssb.idxmax()}). Its median was under B_lim ({self.blim_kt:,.0f} kt, from "
            f"{self.blim['basis'].iloc[0]}) in {spans(below) if len(below) else 'no year'}."
        )
        if (known := self.advice.dropna()).empty:
            return text
        return (
            f"{text} In {spans(known['spawning_year'])} the rule would have advised "
            f"{known['tac_kt'].sum():,} kt in all; {known['catch_kt'].sum():,.0f} kt was caught."
        )

    def values(self) -> dict[str, Any]:
        return {
            "blim_kt": self.blim_kt,
            "escapement_kt": self.settings.escapement_kt,
            "risk_limit": self.settings.risk,
            "replicates": self.settings.replicates,
            "seed": self.settings.seed,
            "seasons": self.seasons,
            "advice": self.advice,
            "blim": self.blim,
            "stock_recruit": self.stock_recruit,
            "feeding": self.feeding,
        }

    def tables(self) -> dict[str, Table]:
        tables = {
            "ssb": Table("From the autumn survey to the modelled SSB", self.seasons[_BRIEF]),
            "advice": Table("The advice that the rule would have given", self.advice),
            "blim": Table("Bases for B_lim", self.blim),
            "seasons": Table("The seasons in full", self.seasons, brief=False),
            "stock_recruit": Table("SSB and recruits at age 1", self.stock_recruit, brief=False),
        }
        return {name: table for name, table in tables.items() if len(table.frame)}

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.hindcast import figures

        made = {
            "ssb": figures.spawning_stock(self.seasons, self.settings.escapement_kt, self.blim_kt),
            "predation": figures.predation(self.seasons),
        }
        if len(self.advice):
            made["advice"] = figures.advice_and_catch(self.advice)
        if self.recruitment is not None:
            made["recruitment"] = self.recruitment.curve_figure()
        return made
