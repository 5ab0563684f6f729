"""The result of ``scam``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.studies.scam.tuning import EffortTuning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ScamResult(Result):
    """A stock's history, and its state a year on.

    Attributes:
        cells: Numbers on 1 January, and F on the mature fish, by year and age.
        annual: Totals by year, to the projected one. Recruits are a year below the youngest age.
        projection: The year after the last, by age.
        parameters: Maturity, spawning mortality and terminal F by age, as they were used.
        sensitivity: The percentage change in each year's totals per 1% rise in one age's
            proportion mature.
        intervals: Quantiles of the totals over the replicates.
        unsolved_share: The replicates left out of them, because a cohort had no solution.
    """

    model: str
    cells: pd.DataFrame
    annual: pd.DataFrame
    projection: pd.DataFrame
    parameters: pd.DataFrame
    sensitivity: pd.DataFrame
    intervals: pd.DataFrame
    unsolved_share: float
    tuning: EffortTuning | None

    def headline(self) -> str:
        annual, last = self.annual.set_index("year"), self.cells["year"].max()
        biomass, mature = (annual[name].dropna() for name in ("biomass_kt", "mature_biomass_kt"))
        year, peak = min(last, biomass.index[-1]), cast(int, biomass.loc[:last].idxmax())
        text = (
            f"{self.model}: the stock was {biomass[year]:,.0f} kt on 1 January {year}, "
            f"{mature[year]:,.0f} kt of it mature"
        )
        text += "." if peak == year else f", against {biomass[peak]:,.0f} kt in {peak}."
        tuned = ", tuned to effort" if self.tuning else ""
        text += f" Mean F in {last} was {annual['mean_f'][last]:.3f}{tuned}."
        if last + 1 in biomass.index:
            assumed = "" if self.record.settings.given("recruits") else ", with average recruitment"
            text += f" The projection for {last + 1} is {biomass[last + 1]:,.0f} kt{assumed}."
        return text

    def values(self) -> dict[str, Any]:
        names = "model cells annual projection parameters sensitivity intervals unsolved_share"
        values = {name: getattr(self, name) for name in names.split()}
        return {**values, "tuning": self.tuning and vars(self.tuning)}

    def tables(self) -> dict[str, Table]:
        elasticities = self.sensitivity.drop(columns="year").groupby("age")
        low, high = elasticities.min(), elasticities.max()
        largest = high.where(high >= -low, low)
        tables = {
            "annual": Table("The stock on 1 January, and its projection", self.annual),
            "numbers": Table("Thousands on 1 January", self._wide("number_thousands").round()),
            "f": Table("F on mature fish", self._wide("f").round(4)),
            "parameters": Table("Parameters", self.parameters, self.tuning is not None),
            "largest_sensitivity": Table(
                "The largest change in any year when an age's proportion mature rises by 1%",
                largest.reset_index().round(2),
            ),
            "projection": Table("The projection by age", self.projection, False),
            "intervals": Table("Quantiles over the replicates", self.intervals, False),
            "sensitivity": Table("Change per 1% rise in maturity", self.sensitivity, False),
            "cells": Table("Numbers and F", self.cells, False),
        }
        if self.tuning is not None:
            tables["tuning"] = Table("Effort, and mean F before spawning", self.tuning.points)
        return tables

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.scam import figures

        made = {
            "stock": figures.stock(self.cells, self.intervals, self.annual, self.model),
            "f": figures.fishing_mortality(self.cells),
            "sensitivity": figures.sensitivities(self.sensitivity),
        }
        if self.tuning is not None:
            made["tuning"] = figures.tuning_to_effort(self.tuning)
        return made

    def _wide(self, column: str) -> pd.DataFrame:
        wide = self.cells.pivot(index="year", columns="age", values=column)
        return wide.add_prefix("age_").rename_axis(columns=None).reset_index()
