"""``fit consumption`` as a function, and its result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from capjax.output.result import Table
from capjax.stocks.barents.derived import DERIVED
from capjax.stocks.barents.seasons import all_seasons, fitted_seasons, with_history
from capjax.studies.common.barents.consumption import consumption_model
from capjax.studies.common.fits.analysis import analyse
from capjax.studies.common.fits.result import FitResult
from capjax.studies.fit.consumption.settings import ConsumptionSettings
from capjax.studies.run import Run, study
from capjax_kernels.feeding import Feeding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ConsumptionFit(FitResult):
    """The fit of the cod's feeding. Its residuals are in kt, beside each year's SSB.

    Attributes:
        seasons: Those that were fitted, each with its `source` and the cells that were `computed`.
        every_season: The same with those that were left out, and the column `fitted`.
    """

    response: int
    seasons: pd.DataFrame | None = None
    every_season: pd.DataFrame | None = None

    def values(self) -> dict[str, Any]:
        return super().values() | {"response": self.response, "seasons": self.seasons}

    def tables(self) -> dict[str, Table]:
        tables = super().tables()
        if (seasons := self.every_season) is None:
            return tables
        if len(computed := seasons.loc[seasons["computed"] != "", ["survey_year", *DERIVED]]):
            tables["computed"] = Table("The seasons that have computed cells", computed)
        return tables | {"seasons": Table("The seasons, for --consumption", seasons, False)}

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.common.barents.figures import feeding_curve, history

        fitted = Feeding(self.estimates["cmax"], self.estimates["chalf"], self.response)
        band, pairs = self.spread or ("", None)
        return {
            "feeding_curve": feeding_curve(self.residuals, fitted, pairs, band),
            "history": history(self.residuals),
            **super().figures(),
        }


@study("fit consumption", ConsumptionSettings)
def fit_consumption(run: Run[ConsumptionSettings]) -> ConsumptionFit:
    """Fits cmax, chalf and sigma to the cod's winter consumption (WKCAPELIN BS7).

    The keywords are the fields of `ConsumptionSettings`.

    Example:
        >>> round(fit_consumption().estimates["cmax"], 3)
        0.151
    """
    settings = run.settings
    seasons = all_seasons(with_history(run, "data"), "data")
    table = fitted_seasons(run, "data", seasons, settings.years, settings.exclude_years)
    seasons["fitted"] = seasons["survey_year"].isin(table["survey_year"])
    _, fields = analyse(run, consumption_model(table, settings.response, settings.constraint))
    run.assume(
        "AIC is 2 NLL + 2k and sigma is a standard deviation. WKCAPELIN's table prints NLL + 2k "
        "as its AIC, and sigma as its variance."
    )
    return ConsumptionFit(
        **fields,
        response=settings.response,
        seasons=table,
        every_season=seasons,
        record=run.record(),
    )
