"""The result of ``fit survival``.

`estimates` are those of maximum likelihood, so sigma squared is RSS / n. The rates' standard errors
have n - p degrees of freedom, for p estimated rates, and their intervals use Student's t. A rate on
a bound has a profile interval, and no standard error. Shelton's r squared is the uncentred one.
With lognormal errors the model gives the median, and both r squared are centred, and of the logs.

``--compare`` ranks the fit against that with s2 = 0, and that with the other errors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from capjax.output.result import Table
from capjax.studies.common.fits.result import FitResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SurvivalFit(FitResult):
    """The survival rates. Their covariance is that of least squares, with n - p degrees of freedom.

    Attributes:
        residual_standard_error: Sigma on those degrees of freedom; `estimates` has it on n.
        r_squared: 1 - RSS / sum(observed^2), as for any regression through the origin.
        r_squared_centred: 1 - RSS / sum((observed - mean)^2).
        surface: The likelihood on a grid of s1 and s2, if both were estimated.
    """

    degrees_of_freedom: int
    residual_standard_error: float
    r_squared: float
    r_squared_centred: float
    surface: pd.DataFrame | None

    def headline(self) -> str:
        if not self.usable:
            return super().headline()
        s1, s2 = (self._rate(name) for name in ("s1", "s2"))
        edge = " on a bound" if self.status == "on_bound" else ""
        return (
            f"Annual survival is {s1} for immature fish and {s2} for mature fish, from "
            f"{len(self.residuals):,} cohorts. The fit of {self.model} converged{edge}: "
            f"r squared {self.r_squared:.3f}, NLL {self.nll:.4f}, AIC {self.aic:.2f}."
            f"{self._posterior_sentence()}"
        )

    def values(self) -> dict[str, Any]:
        return super().values() | self._regression()

    def tables(self) -> dict[str, Table]:
        first, *others = super().tables().items()
        regression = self._regression() | {"covariance_s1_s2": self.covariance.loc["s1", "s2"]}
        tables = dict([first, ("regression", Table("Regression", pd.DataFrame([regression])))])
        tables.update(others)
        for key in ("age", "year"):
            if key in self.residuals and 1 < self.residuals[key].nunique() < len(self.residuals):
                groups = self.residuals.groupby(key)["residual"]
                frame = groups.agg(cohorts="size", mean="mean", sd="std").reset_index()
                title = f"Standardised residuals by {key}"
                tables[f"residuals_by_{key}"] = Table(title, frame, brief=key == "age")
        if self.surface is not None:
            tables["surface"] = Table("The likelihood surface", self.surface, brief=False)
        return tables

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.fit.survival import figures

        made = (
            {}
            if self.surface is None
            else {"surface": figures.likelihood(self.estimates, self.surface)}
        )
        made["survivors"] = figures.survivors(self.residuals)
        if "age" in self.residuals and self.residuals["age"].nunique() > 1:
            made["residuals_by_age"] = figures.residuals_by_age(self.residuals)
        return made | super().figures()

    def _regression(self) -> dict[str, Any]:
        names = ("r_squared", "r_squared_centred", "residual_standard_error", "degrees_of_freedom")
        return {name: getattr(self, name) for name in names}

    def _rate(self, name: str) -> str:
        row = self.parameters.set_index("parameter").loc[name].to_dict()
        spread = f"95% interval {row['lower']:.3f} to {row['upper']:.3f}"
        return f"{row['estimate']:.3f} ({'fixed' if row['interval'] == 'fixed' else spread})"
