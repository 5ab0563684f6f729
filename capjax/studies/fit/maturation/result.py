"""The result of ``fit maturation``."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from capjax.output.result import Table
from capjax.studies.common.fits.result import FitResult
from capjax.studies.fit.maturation.settings import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_YEARLY = "monthly_m_"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MaturationFit(FitResult):
    """The fit of m(l) = 1 / (1 + exp(4 p1 (p2 - l))).

    Attributes:
        simulated: Whether a table that was fitted says that it is simulated.
        unbounded: Those of p1 and p2 that fit within the 95% limit at an end of their search.
        curve: The share maturing by length, by sex if fitted, with a 95% band from the
            posterior or else the bootstrap.
    """

    method: Method
    simulated: bool
    unbounded: tuple[str, ...]
    curve: pd.DataFrame

    @property
    def mortality(self) -> pd.DataFrame | None:
        """Each survey year's monthly mortality, if each has its own."""
        rows = self.parameters[self.parameters["parameter"].str.startswith(_YEARLY)]
        if rows.empty:
            return None
        years = rows["parameter"].str.removeprefix(_YEARLY).astype(int)
        table = rows.assign(survey_year=years).rename(columns={"estimate": "monthly_m"})
        columns = ["survey_year", "monthly_m", "standard_error", "lower", "upper"]
        return table[columns].reset_index(drop=True)

    @property
    def sum_of_squares(self) -> float | None:
        """BS10's Q, for the catch-lengths method."""
        errors = self.residuals["observed"] - self.residuals["predicted"]
        return float(errors @ errors) if self.method == "catch-lengths" else None

    def headline(self) -> str:
        if not self.usable:
            verdict = "It gives no curve to use."
        elif "p2" in self.unbounded:
            verdict = "The data do not bound p2, so this curve is no basis for advice."
        else:
            verdict = f"Half of the fish are maturing at {self.estimates['p2']:.2f} cm."
        status = "Simulated data. " if self.simulated else ""
        return f"{status}{FitResult.headline(self._without_years())} {verdict}"

    def values(self) -> dict[str, Any]:
        always = ("method", "simulated", "unbounded", "curve")
        own = {name: getattr(self, name) for name in (*always, "mortality", "sum_of_squares")}
        return super().values() | {name: value for name, value in own.items() if value is not None}

    def tables(self) -> dict[str, Table]:
        tables = super().tables()
        if (mortality := self.mortality) is not None:
            tables["mortality"] = Table("Monthly mortality by year", mortality, brief=False)
            for name in tables.keys() & {"optima", "retro", "mohns_rho", "leave_one_out"}:
                tables[name] = tables[name]._replace(brief=False)
        return tables | {"curve": Table("Share maturing by length", self.curve, brief=False)}

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.fit.maturation import figures

        determined, spread = self.usable and "p2" not in self.unbounded, self.spread
        made = {
            "curve": figures.maturation_curve(
                self.curve,
                spread.label if spread else "",
                self.residuals,
                determined,
                self.simulated,
                self.method,
            )
        }
        if self.method == "cohort":
            made["survivors"] = figures.survivors(self.residuals)
        if self.method == "catch-lengths":
            made["catch_lengths"] = figures.catch_lengths(self.residuals, self.simulated)
        if (mortality := self.mortality) is not None:
            made["mortality"] = figures.yearly_mortality(mortality)
        return made | FitResult.figures(self._without_years())

    def _without_years(self) -> MaturationFit:
        shared = {k: value for k, value in self.estimates.items() if not k.startswith(_YEARLY)}
        return replace(self, estimates=shared)
