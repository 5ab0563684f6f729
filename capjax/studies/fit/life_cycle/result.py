"""The result of ``fit life-cycle``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.studies.common.barents.life_cycle import MEASURES
from capjax.studies.common.fits.posterior import Posterior
from capjax.studies.fit.life_cycle.influence import DECIDED
from capjax.studies.fit.life_cycle.settings import LifeCycleSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BRIEF = [
    *("year", "survey_ratio", "survey_ratio_lower", "survey_ratio_upper"),
    *("surveyed_maturing_kt", "maturing_kt", "surveyed_m", "m"),
]
_LAST_YEARS = 10
_NAMED_SURVEYS = 3


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LifeCycleFit(Result):
    """The posterior of the life-cycle model.

    Attributes:
        posterior: The draws, with their summary and diagnostics. `to_arviz` hands them to ArviZ.
        years: For each survey year, medians and 95% intervals of surveyed over true stock, of the
            number at age 2, the maturing biomass, the next spring's SSB and the mortality M.
        residuals: Of each series that was fitted.
        influence: How much of each estimate its prior and ``--cohort-sd`` decide.
        doubtful_surveys: The years that are over 1.5 times off with 90% probability, worst first.
        retro: With ``--retro``, each peel's estimates. `stock` is its estimate of its last year's
            stock over the full fit's, and `covered` whether its 95% interval holds the latter.
        retro_paths: Each peel's survey ratios.
        mohns_rho: The mean relative difference of the peels from the full fit.
    """

    posterior: Posterior
    years: pd.DataFrame
    residuals: pd.DataFrame
    influence: pd.DataFrame
    doubtful_surveys: list[int]
    retro: pd.DataFrame | None = None
    retro_paths: pd.DataFrame | None = None
    mohns_rho: dict[str, float] | None = None

    @property
    def settings(self) -> LifeCycleSettings:
        """The settings of the run."""
        return cast(LifeCycleSettings, self.record.settings)

    @property
    def estimates(self) -> dict[str, float]:
        """The posterior median of each parameter."""
        return self.posterior.medians

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The largest R-hat, the least effective sample size and the divergent transitions."""
        return self.posterior.diagnostics

    @property
    def ok(self) -> bool:
        return self.posterior.grade.ok

    @property
    def status(self) -> str:
        """Either "converged" or "failed"."""
        return "converged" if self.ok else "failed"

    @property
    def decided_by_priors(self) -> list[str]:
        """The parameters that have at least a quarter of their information from their priors."""
        return self.influence.loc[self.influence["prior_share"] >= DECIDED, "parameter"].tolist()

    def headline(self) -> str:
        lower, upper = self.posterior.intervals["survey_sd"]
        estimates, ratios = self.estimates, self.years.set_index("year")["survey_ratio"]
        spread = "scale" if self.settings.survey_errors == "student" else "standard deviation"
        sentences = [
            f"The life-cycle fit {self.status}: the survey's log error has a {spread} of "
            f"{estimates['survey_sd']:.2f} ({lower:.2f} to {upper:.2f}), cmax is "
            f"{estimates['cmax']:.3f} and the median mortality {estimates['median_m']:.2f} a year."
        ]
        if self.ok and (years := self.doubtful_surveys[:_NAMED_SURVEYS]):
            off = ", ".join(f"{ratios[year]:.2f} in {year}" for year in years)
            sentences.append(f"Surveyed over true stock is furthest off at {off}.")
        if self.ok and (decided := self.decided_by_priors):
            sentences.append(f"The priors decide much of {', '.join(decided)}.")
        return " ".join(sentences)

    def values(self) -> dict[str, Any]:
        retro = {"retro": self.retro, "mohns_rho": self.mohns_rho}
        return {
            "status": self.status,
            "survey_errors": self.settings.survey_errors,
            "included": self.settings.include,
            "estimates": self.estimates,
            "diagnostics": self.diagnostics,
            "posterior": self.posterior.values(),
            "years": self.years,
            "doubtful_surveys": self.doubtful_surveys,
            "residuals": self.residuals,
            "influence": self.influence,
            "decided_by_priors": self.decided_by_priors,
            **({} if self.retro is None else retro),
        }

    def tables(self) -> dict[str, Table]:
        own, year = self.posterior.tables(), self.years["year"]
        shown = year.isin(self.doubtful_surveys) | (year > year.max() - _LAST_YEARS)
        influence = own.pop("priors").frame.merge(self.influence)
        tables = {
            "posterior": own["posterior"],
            "recent_years": Table(
                "The last years, and those of doubtful surveys", self.years.loc[shown, _BRIEF]
            ),
            "priors": Table("The priors, and how much they decide", influence),
        }
        if self.retro is not None:
            tables["retro"] = Table("Retrospective peels", self.retro)
            tables["mohns_rho"] = Table("Mohn's rho", pd.DataFrame([self.mohns_rho]))
        return tables | {
            "years": Table("Every year: medians and 95% intervals", self.years, False),
            "residuals": Table("Residuals", self.residuals, False),
            "diagnostics": Table("Every sampled quantity", self.posterior.summary, False),
            "draws": own["draws"],
        }

    def files(self) -> dict[str, bytes]:
        return {"draws.nc": self.posterior.to_netcdf()}

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.common.fits.figures import prior_and_posterior, traces
        from capjax.studies.fit.life_cycle import figures

        labels = {k: f"{k} ({MEASURES[k]})" if MEASURES[k] else k for k in self.estimates}
        drawn = self.posterior.frame()
        made = {
            "stock": figures.stock(self.years),
            "mortality": figures.mortality(self.years),
            "residuals": figures.residuals(self.residuals),
            "priors": prior_and_posterior(
                labels,
                drawn,
                pd.DataFrame(self.posterior.prior_draws),
            ),
        }
        if "plateau" in self.estimates:
            made["recruitment"] = figures.recruitment(self.years, drawn)
        if self.retro_paths is not None:
            made["retro"] = figures.peels(self.years, self.retro_paths)
        return made | {"chains": traces(labels, drawn)}
