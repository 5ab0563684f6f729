"""The result of any fit.

Its JSON always has `model`, `status`, `estimates`, `standard_errors`, `standard_errors_hold`,
`covariance`, `nll`, `aic`, `parameters`, `interval_limits`, `convergence`, `optima` and
`residuals`. Options add `profile_intervals`, `bootstrap`, `leave_one_out`, `retro` with
`mohns_rho`, `comparison` and `posterior`.

The jackknife's standard errors stand in `parameters`, while `standard_errors` and `covariance`
remain the Hessian's. As a model's default the jackknife gives way to ``--profile`` and
``--bootstrap``, and with ``--intervals jackknife`` it does not. A refit on a bound or a constraint
has the status "converged". One that is "unidentified" is counted, and kept in the intervals.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from capjax.output.result import Result, Table
from capjax.studies.common.fits.posterior import Posterior
from capjax.studies.common.fits.refitting import Bootstrap
from capjax.studies.common.fits.spread import Spread, spread_of
from capjax_fitting.fit import Status
from capjax_fitting.intervals import Limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRADES = {
    "converged": "converged",
    "on_bound": "converged on a bound",
    "on_constraint": "converged on a constraint",
    "unidentified": "is unidentified",
    "failed": "failed",
}
_HEADLINE_PARAMETERS = 6


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FitResult(Result):
    """A maximum-likelihood fit. The diagnostics that were not asked for are None.

    Attributes:
        unit: The column that names what is resampled or left out, such as "survey_year".
        aic: 2 NLL + 2k, for k estimated parameters.
        standard_errors: From the Hessian and the delta method; 0 for a fixed parameter.
        standard_errors_hold: False on a bound, a constraint or a kink, and without an optimum.
        parameters: Estimates and derived quantities, with standard errors and 95% intervals.
        limits: Where the intervals from the Hessian and from a profile end.
        convergence: The largest gradient and the Hessian's condition number, on the search scale.
        optima: Where the searches ended, best first.
        posterior: The draws of ``--posterior``. The estimates stay those of maximum likelihood.
    """

    model: str
    unit: str
    status: Status
    nll: float
    aic: float
    estimates: dict[str, float]
    standard_errors: dict[str, float]
    standard_errors_hold: bool
    covariance: pd.DataFrame
    parameters: pd.DataFrame
    limits: Limits = field(default_factory=Limits)
    convergence: dict[str, float]
    optima: pd.DataFrame
    residuals: pd.DataFrame
    bootstrap: Bootstrap | None = None
    profiles: pd.DataFrame | None = None
    profile_intervals: dict[str, tuple[float, float]] | None = None
    leave_one_out: pd.DataFrame | None = None
    retro: pd.DataFrame | None = None
    mohns_rho: dict[str, float] | None = None
    comparison: pd.DataFrame | None = None
    posterior: Posterior | None = None

    @property
    def usable(self) -> bool:
        """Whether there is an optimum that the data determine."""
        return self.status not in ("unidentified", "failed")

    @property
    def ok(self) -> bool:
        return self.usable and (self.posterior is None or self.posterior.grade.ok)

    @property
    def spread(self) -> Spread | None:
        """The parameter values behind a fitted curve's band, if there are any."""
        return spread_of(list(self.estimates), self.posterior, self.bootstrap)

    def headline(self) -> str:
        shown = list(self.estimates.items())[:_HEADLINE_PARAMETERS]
        estimates = ", ".join(f"{name} {value:.5g}" for name, value in shown)
        return (
            f"The fit of {self.model} {_GRADES[self.status]}: {estimates}. "
            f"NLL {self.nll:.4f}, AIC {self.aic:.2f}.{self._posterior_sentence()}"
        )

    def values(self) -> dict[str, Any]:
        always = (
            "model status estimates standard_errors standard_errors_hold nll aic parameters "
            "convergence optima residuals"
        )
        values = {name: getattr(self, name) for name in always.split()}
        values["covariance"] = self.covariance.to_dict()
        values["interval_limits"] = {
            "standard_errors": self.limits.reach,
            "nll_rise": self.limits.rise,
        }
        if (bootstrap := self.bootstrap) is not None:
            values["bootstrap"] = {
                "replicates": len(bootstrap.replicates),
                "standard_errors": bootstrap.standard_errors,
                "intervals": bootstrap.intervals,
                "failed": bootstrap.failed,
                "unidentified": bootstrap.unidentified,
            }
        for name in ("profile_intervals", "leave_one_out", "retro", "mohns_rho", "comparison"):
            if getattr(self, name) is not None:
                values[name] = getattr(self, name)
        if self.posterior is not None:
            values["posterior"] = self.posterior.values()
        return values

    def tables(self) -> dict[str, Table]:
        tables = {"parameters": Table("Estimates and 95% intervals", self.parameters)}
        if (bootstrap := self.bootstrap) is not None:
            rows = [(k, bootstrap.standard_errors[k], *v) for k, v in bootstrap.intervals.items()]
            tables["bootstrap"] = Table(
                f"Bootstrap: {len(bootstrap.replicates):,} refits, {bootstrap.failed:,} failed",
                pd.DataFrame(rows, columns=["parameter", "standard_error", "lower", "upper"]),
            )
        if self.posterior is not None:
            tables |= self.posterior.tables()
        tables["optima"] = Table("Where the searches ended", self.optima, len(self.optima) <= 8)
        if self.comparison is not None:
            tables["comparison"] = Table("Models by AIC", self.comparison)
        if self.retro is not None:
            tables["retro"] = Table("Retrospective peels", self.retro)
            tables["mohns_rho"] = Table("Mohn's rho", pd.DataFrame([self.mohns_rho]))
        if self.leave_one_out is not None:
            tables["leave_one_out"] = Table("Leaving one out", self.leave_one_out)
        tables["residuals"] = Table("Residuals", self.residuals, brief=False)
        covariance = self.covariance.rename_axis("parameter").reset_index()
        tables["covariance"] = Table("Covariance from the Hessian", covariance, brief=False)
        if self.profiles is not None:
            tables["profiles"] = Table("Profile likelihoods", self.profiles, brief=False)
        if bootstrap is not None:
            tables["replicates"] = Table("Bootstrap refits", bootstrap.replicates, brief=False)
        return tables

    def files(self) -> dict[str, bytes]:
        return {} if self.posterior is None else {"draws.nc": self.posterior.to_netcdf()}

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.common.fits import figures

        labels = self._labels()
        made = {"residuals": figures.residual_panels(self.residuals, self.unit)}
        if not labels:
            return made
        if self.posterior is not None:
            drawn = self.posterior.frame()
            made["posterior"] = figures.prior_and_posterior(
                labels, drawn, pd.DataFrame(self.posterior.prior_draws)
            )
            made["chains"] = figures.traces(labels, drawn)
        if self.bootstrap is not None:
            made["bootstrap"] = figures.bootstrap_pairs(
                labels, self.estimates, self.nll, self.bootstrap.replicates
            )
        if self.profiles is not None:
            made["profiles"] = figures.profile_panels(
                labels, self.estimates, self.limits.rise, self.profiles
            )
        for name, title in (("leave_one_out", "Leaving one out"), ("retro", "Retrospective peels")):
            if (refits := getattr(self, name)) is not None:
                made[name] = figures.refit_panels(labels, self.estimates, refits, title)
        return made

    def _posterior_sentence(self) -> str:
        if self.posterior is None:
            return ""
        if not self.posterior.grade.ok:
            return " The draws from the posterior failed their diagnostics."
        medians = self.posterior.medians
        names = [name for name in self.estimates if name in medians][:_HEADLINE_PARAMETERS]
        shown = ", ".join(f"{name} {medians[name]:.4g}" for name in names)
        return f" Posterior medians: {shown}." if names else ""

    def _labels(self) -> dict[str, str]:
        """The estimated parameters, each with its unit."""
        free = self.parameters[self.parameters["interval"] != "fixed"]
        units = dict(zip(free["parameter"], free["unit"], strict=True))
        named = [name for name in self.estimates if name in units]
        return {name: f"{name} ({units[name]})" if units[name] else name for name in named}
