"""The two operating models through the same checks: features, and a forecast of ten years."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.studies.mse.escapement import features, fitted, likeness
from capjax.studies.mse.escapement.check import RANGE, ranges
from capjax.studies.mse.escapement.conditioning import condition
from capjax.studies.mse.escapement.models import Inputs, Past
from capjax.studies.mse.escapement.operating import Model
from capjax.studies.mse.escapement.past_years import FEWEST_YEARS
from capjax.studies.mse.escapement.settings import EscapementSettings
from capjax_kernels.engine import Plan
from capjax_kernels.feeding import Feeding
from capjax_kernels.life_cycle import Stock

HELD_OUT = 10


class Comparison(NamedTuple):
    """How each operating model's simulated surveys compare with the real ones.

    Attributes:
        features: By model and feature, the history's value and the simulated 90% range.
        forecast: By model and year left out, the surveyed maturing biomass, its forecast, and the
            continuous ranked probability score of their logs. Lower is better.
    """

    features: pd.DataFrame
    forecast: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """A row for each model. ``crps_gap_se`` is that of its score less the other's.

        It takes the years as independent, which they are not, so it is too small if anything.
        """
        scores = self.forecast.pivot(index="survey_year", columns="model", values="crps")
        checks, years = (table.groupby("model", sort=False) for table in self)
        return pd.DataFrame(
            {
                "features": checks.size(),
                "features_failed": checks.size() - checks["resembles"].sum(),
                "years_forecast": years.size(),
                "years_outside_range": years.size() - years["inside"].sum(),
                "crps": years["crps"].mean(),
                "crps_gap_se": (scores.iloc[:, 0] - scores.iloc[:, 1]).sem(),
            }
        ).reset_index()


def require_years(history: pd.DataFrame) -> None:
    """Refuses a history that is too short to leave ten years out of."""
    if (usable := history["drawn"].iloc[: -HELD_OUT - 1].sum()) < FEWEST_YEARS:
        raise InputError(
            f"--compare-models forecasts the last {HELD_OUT} years from at least {FEWEST_YEARS} "
            f"usable ones before them, and there are {usable}"
        )


def compare(
    reader: Reader[EscapementSettings], inputs: Inputs, past: Past, plan: Plan, sampling: Plan
) -> Comparison:
    """Both models are fished as the history was, and surveyed as in the closed loop."""
    observed = past.conditioned.observed
    real, tables = features.of_surveys(observed.biomass), {}
    for name, model in past.models.items():
        simulated = likeness.like_the_history(model, observed, plan)
        tables[name] = ranges(real, features.of_surveys(simulated))
    table = pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)
    return Comparison(table, _forecasts(reader, inputs, past, plan, sampling))


def _forecasts(
    reader: Reader[EscapementSettings], inputs: Inputs, past: Past, plan: Plan, sampling: Plan
) -> pd.DataFrame:
    """From the last survey before the years left out, in historical years' conditions at random.

    That survey's own year is not drawn, since its survival takes the next survey to tell. Both
    models take the cod's feeding from the fit without the later years. Only the mean weights and
    maturities that fill in for missing survey tables come from all years.
    """
    known, later = inputs.history.iloc[:-HELD_OUT], inputs.history.index[-HELD_OUT:]
    known = known.assign(drawn=known["drawn"] & (known.index < known.index[-1]))
    fit = fitted.sample(inputs.observed, reader.settings, sampling, int(known.index[-1]))
    feeding = Feeding(*(np.median(fit.draws[name]) for name in ("cmax", "chalf")))
    whole = past.models["resampled"]
    life, _, before, _ = condition(reader.variant(), known, whole.life.forecast, feeding)
    last = Stock(*(np.tile(part[-1], (len(known), 1)) for part in life.stocks))
    models: dict[str, Model] = {
        "resampled": whole._replace(life=life._replace(stocks=last)),
        "life-cycle": fitted.model_of(fit, life, whole.adviser, reader.settings),
    }
    real, tables = past.conditioned.observed.biomass[-HELD_OUT:], []
    for name, model in models.items():
        simulated = likeness.simulated_surveys(model, before, HELD_OUT, 1, plan)
        low, middle, high = np.quantile(simulated, list(RANGE.values()), axis=0)
        columns = {"model": name, "survey_year": later, "maturing_kt": real}
        columns |= {"q05_kt": low, "median_kt": middle, "q95_kt": high}
        columns["inside"] = (low <= real) & (real <= high)
        columns["crps"] = features.crps(np.log1p(simulated), np.log1p(real))
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
