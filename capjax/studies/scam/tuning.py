"""The terminal F that agrees with fishing effort."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core.errors import FitError, InputError
from capjax.core.years import spans
from capjax.reading import Column, Reader, Schema, either, screening
from capjax.stocks.newfoundland import quantities as newfoundland
from capjax.studies.scam.inputs import Stock
from capjax.studies.scam.settings import ScamSettings
from capjax_fitting import scam as fitting
from capjax_kernels.scam import KT_PER_THOUSAND_GRAMS

_YEAR = Column("year", q.YEAR)
EFFORT = either(
    Schema(
        "effort",
        (_YEAR, Column("effort", q.RELATIVE, blank_ok=True, aliases=("effort_days", "days"))),
        key=("year",),
        checks=(screening.like_other_years("effort", factor=8),),
    ),
    Schema(
        "catch per effort",
        (
            _YEAR,
            Column("cpue", q.RELATIVE, blank_ok=True),
            Column("catch_kt", newfoundland.CATCH, required=False, blank_ok=True),
        ),
        key=("year",),
        checks=(screening.like_other_years("cpue", factor=4),),
    ),
)

_FEWEST_YEARS = 3
_WEAK_CORRELATION = 0.5


@dataclass(frozen=True, eq=False)
class EffortTuning:
    """The functional regression of mean F before spawning on effort, at the tuned terminal F.

    Attributes:
        factor: By which the given terminal F was multiplied.
        points: Effort and mean F by year. The last year is predicted, and is not in the regression.
        scan: The last year's mean F as it was set and as it was predicted, over the range searched.
    """

    factor: float
    intercept: float
    slope: float
    correlation: float
    points: pd.DataFrame
    scan: pd.DataFrame


def tune(reader: Reader[ScamSettings], stock: Stock) -> EffortTuning:
    """Tunes the stock's terminal F, keeping its pattern by age."""
    effort = _read_effort(reader, stock)
    positions = effort.index.to_numpy() - stock.years[0]
    found = fitting.tune(stock.model, fitting.Effort(positions, effort.to_numpy()))
    rising = [trial for trial in found.solutions if trial.line.slope > 0]
    if not rising:
        low, high = fitting.TERMINAL_F_RANGE
        raise FitError(
            f"no terminal F from {low:g} to {high:g} makes F rise with the effort in "
            f"{reader.source('effort').name} and predicts itself. Set --terminal-f without --tune"
        )
    best = max(rising, key=lambda trial: trial.line.correlation)
    if len(rising) > 1:
        levels = ", ".join(f"{trial.mean_f[-1]:.3g}" for trial in rising)
        reader.warn(
            f"Several terminal F agree with effort ({levels}); the best correlated is used."
        )
    if best.line.correlation < _WEAK_CORRELATION:
        reader.warn(
            f"F follows effort poorly (r = {best.line.correlation:.2f}), so tuning is weak."
        )
    return EffortTuning(
        factor=float(best.factor),
        **{name: float(value) for name, value in best.line._asdict().items()},
        points=pd.DataFrame({"year": effort.index, "effort": effort.array, "mean_f": best.mean_f}),
        scan=pd.DataFrame(
            {"terminal_f": found.scan.mean_f[:, -1], "predicted_f": found.scan.predicted}
        ),
    )


def _read_effort(reader: Reader[ScamSettings], stock: Stock) -> pd.Series:
    """Effort by year, in those of the stock's years that have it."""
    table, file = reader.read("effort", EFFORT), reader.source("effort").name
    reader.refuse("effort", table.filter(["cpue"]) == 0, "a catch per effort of 0 gives no effort")
    table = table.set_index("year").reindex(stock.years)
    if "cpue" in table and "catch_kt" not in table:
        reader.warn(
            f"{file} has no catch_kt, so effort is assumed to be the weight of the whole catch at "
            "age before spawning, over cpue."
        )
        weighed = stock.model.catch.before * stock.model.weights[:-1]
        table["catch_kt"] = weighed.sum(axis=1) * KT_PER_THOUSAND_GRAMS
    effort = table["effort"] if "effort" in table else 1000 * table["catch_kt"] / table["cpue"]
    effort = effort.dropna()
    if stock.years[-1] not in effort.index or len(effort) <= _FEWEST_YEARS:
        raise InputError(
            f"{file}: tuning needs the effort of {stock.years[-1]} and of {_FEWEST_YEARS} earlier "
            f"years with catches; it has {spans(effort.index)}"
        )
    if np.ptp(effort.to_numpy()[:-1]) == 0:
        raise InputError(f"{file}: effort is the same in all earlier years, so it explains no F")
    return effort
