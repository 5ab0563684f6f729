"""The result of ``project``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.output.result import Result, Table
from capjax.studies.project.budget import COMPONENTS
from capjax.studies.project.retrospective import global_indices

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CatchProjection(Result):
    """Catch options, and how far the first of them can be trusted.

    Attributes:
        last_year: The assessment's last year, whose F is `last_f`.
        advice_year: The first year to which the options apply.
        fbar_ages: Every F is a mean over these ages.
        f01: NaN if there is none, like `fmax`.
        scenarios: The options in the advice year. The first is that of the error budget.
            The change in SSB is over that year, and the change in catch is from `last_year`.
        trajectories: The options in every projected year, and the biomass that they leave.
        history: The catch that the assessment implies, its SSB and its recruits.
        budget: The variance of each year's catch, in kt squared, by component.
        sensitivities: Each input's CV, and its effect on the catch of the advice year.
        monte_carlo: The linear answer beside the Monte Carlo's, with smaller and larger errors too.
        retrospective: The effect of each swap between assessments, if any was asked for.
    """

    last_year: int
    advice_year: int
    fbar_ages: tuple[int, ...]
    last_f: float
    f01: float
    fmax: float
    recruits_millions: np.ndarray
    scenarios: pd.DataFrame
    trajectories: pd.DataFrame
    history: pd.DataFrame
    at_age: pd.DataFrame
    per_recruit: pd.DataFrame
    budget: pd.DataFrame
    sensitivities: pd.DataFrame
    monte_carlo: pd.DataFrame
    histogram: pd.DataFrame
    retrospective: pd.DataFrame | None

    @property
    def catch_kt(self) -> float:
        """The catch of the first option in the advice year."""
        return float(self.scenarios["catch_kt"].iloc[0])

    @property
    def catch_cv(self) -> float:
        """Its coefficient of variation, from the linear budget."""
        return float(self._in_advice_year(self.budget)["cv_percent"].iloc[-1]) / 100

    @property
    def global_indices(self) -> pd.DataFrame | None:
        """The sums of the retrospective's contribution indices. Those of several stocks add up."""
        return None if self.retrospective is None else global_indices(self.retrospective)

    def headline(self) -> str:
        option, first = self.scenarios.iloc[0], self.trajectories.iloc[0]
        rate = f"F0.1 = {self.f01:.3f}" if option["scenario"] == "F0.1" else option["scenario"]
        before = f", after {first['catch_kt']:,.1f} kt in {first['year']}"
        advice = (
            f"At {rate} (ages {years.spans(self.fbar_ages)}), the catch in {self.advice_year} is "
            f"{self.catch_kt:,.1f} kt{before if first['year'] < self.advice_year else ''}."
        )
        if not self.catch_cv > 0:
            return advice
        parts = self._in_advice_year(self.budget).set_index("component")["variance"]
        drawn = self._in_advice_year(self.monte_carlo).set_index("error_scale").loc[1.0]
        assumed = "partly assumed " if (self.sensitivities["origin"] == "assumed").any() else ""
        return (
            f"{advice} With the {assumed}input errors its CV is {self.catch_cv:.0%}, of which the "
            f"largest part is from {parts[list(COMPONENTS)].idxmax()}; 90% of replicates lie "
            f"between {drawn['mc_q05_kt']:,.1f} and {drawn['mc_q95_kt']:,.1f} kt."
        )

    def values(self) -> dict[str, Any]:
        return {
            "last_year": self.last_year,
            "advice_year": self.advice_year,
            "fbar_ages": self.fbar_ages,
            "last_f": self.last_f,
            "f01": self.f01,
            "fmax": self.fmax,
            "recruits_millions": self.recruits_millions,
            "catch_kt": self.catch_kt,
            "catch_cv": self.catch_cv,
            "scenarios": self.scenarios,
            "trajectories": self.trajectories,
            "at_age": self.at_age,
            "budget": self.budget,
            "sensitivities": self.sensitivities,
            "monte_carlo": self.monte_carlo,
            "retrospective": self.retrospective,
            "global_indices": self.global_indices,
        }

    def tables(self) -> dict[str, Table]:
        year = self.advice_year
        options = self.scenarios
        if np.allclose(options["landings_kt"], options["catch_kt"]):
            options = options.drop(columns="landings_kt")
        if not options["capped"].any():
            options = options.drop(columns="capped")
        check = self._in_advice_year(self.monte_carlo).drop(
            columns=["linear_catch_kt", "mc_mean_se_kt", "mc_median_kt"]
        )
        tables = {
            "scenarios": Table(f"Catch options for {year}", options),
            "budget": Table(
                f"Error budget of the catch in {year}",
                self._in_advice_year(self.budget).drop(columns="variance"),
            ),
            "linear_check": Table("The linear answer beside the Monte Carlo's", check),
        }
        if self.retrospective is not None:
            tables["global_indices"] = Table(
                "Sources of error in past projections", global_indices(self.retrospective)
            )
            tables["retrospective"] = Table("Each input swapped in turn", self.retrospective, False)
        return tables | {
            "trajectories": Table("Each option by year", self.trajectories, False),
            "at_age": Table("The last year, and the means projected", self.at_age, False),
            "sensitivities": Table("Each input's error and its effect", self.sensitivities, False),
            "budget_by_year": Table("Error budget by year", self.budget, False),
            "monte_carlo": Table("The Monte Carlo by year", self.monte_carlo, False),
            "per_recruit": Table("Yield and SSB per recruit", self.per_recruit, False),
            "history": Table("The assessment's past", self.history, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.project import figures

        made = {
            "options": figures.catch_options(self.history, self.scenarios, self.trajectories),
            "per_recruit": figures.yield_per_recruit(
                self.per_recruit, self.f01, self.fmax, self.last_f, self.fbar_ages
            ),
            "selection": figures.selection(self.at_age, self.last_year),
        }
        if self.catch_cv > 0:
            made["budget"] = figures.error_budget(self.scenarios, self.budget)
            made["monte_carlo"] = figures.linear_and_drawn(
                self.histogram, self.monte_carlo, self.advice_year, self.catch_kt, self.catch_cv
            )
        if self.retrospective is not None:
            made["retrospective"] = figures.past_errors(self.retrospective)
        return made

    def _in_advice_year(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["year"] == self.advice_year].drop(columns="year")
