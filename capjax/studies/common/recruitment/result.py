"""The result of ``fit recruitment``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from capjax.studies.common.fits.result import FitResult
from capjax_fitting import recruitment

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RecruitmentFit(FitResult):
    """A stock-recruitment curve. Its residuals hold the data, with recruits in billions.

    Attributes:
        classes: The data and the curve, as the likelihood takes them.
        modelled_ssb: Whether the SSB came from the hindcast.
    """

    classes: recruitment.YearClasses
    modelled_ssb: bool

    def predict(self, ssb_kt: ArrayLike, values: dict[str, Any] | None = None) -> NDArray[Any]:
        """The curve's recruits in billions, at the estimates or at other parameter values."""
        chosen: dict[str, Any] = values or self.estimates
        with jax.enable_x64(True):
            return np.asarray(recruitment.expected(chosen, self.classes, np.asarray(ssb_kt, float)))

    @property
    def ssb0_kt(self) -> float | None:
        """The unfished SSB to which Beverton-Holt's steepness and R0 refer."""
        if self.classes.curve == "hockey-stick":
            return None
        estimates: dict[str, Any] = self.estimates
        return float(recruitment.unfished(estimates, self.classes))

    def headline(self) -> str:
        if not self.usable:
            return super().headline()
        shape, level, _ = self.estimates.values()
        row = self.parameters.iloc[0]
        spread = f"95% interval {row['lower']:,.4g} to {row['upper']:,.4g}"
        spread = "fixed" if row["interval"] == "fixed" else spread
        ssb = "a modelled SSB" if self.modelled_ssb else "an SSB"
        answer = (
            f"Recruitment levels off at {level:,.4g} billion from {ssb} of {shape:,.4g} kt"
            if self.ssb0_kt is None
            else f"Recruitment is {level:,.4g} billion at {ssb} of {self.ssb0_kt:,.0f} kt, with a "
            f"steepness of {shape:.3g}"
        )
        return f"{answer} ({spread}), in {len(self.residuals):,} year classes. {super().headline()}"

    def values(self) -> dict[str, Any]:
        own = {"curve": self.classes.curve, "ssb0_kt": self.ssb0_kt}
        return super().values() | own | {"modelled_ssb": self.modelled_ssb}

    def figures(self) -> dict[str, Figure]:
        return {"curve": self.curve_figure()} | super().figures()

    def curve_figure(self) -> Figure:
        """The year classes and the fitted curve."""
        from capjax.studies.common.recruitment import figures

        return figures.curve(
            self.residuals, self.modelled_ssb, self.spread, self.predict, self.classes.lognormal
        )
