"""The seasons and the advice of every year, under the engine."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core.settings import Method
from capjax.stocks.barents.cohort_table import DOUBTFUL_CLASSES
from capjax.studies.common.barents.simulation import RULE
from capjax.studies.common.recruitment.table import MODELLED
from capjax.studies.common.risks import QUANTILES, share_below
from capjax_kernels import forecast as kernel
from capjax_kernels.engine import Plan, summarise
from capjax_kernels.engine.distribution import Distribution
from capjax_kernels.forecast import Forecast
from capjax_kernels.stream import Stream

_JANUARY = 3


class Seasons(NamedTuple):
    """The seasons as they were.

    Attributes:
        table: One row for each.
        ssb: The whole distribution of each one's SSB, in the same order.
    """

    table: pd.DataFrame
    ssb: list[Distribution]

    def risks_below(self, limit: float) -> list[float]:
        """The share of each season's replicates whose SSB is under `limit`, to within a bin."""
        return [float(share_below(ssb, limit)) for ssb in self.ssb]


def season_outcome(forecast: Forecast, stream: Stream) -> dict[str, jax.Array]:
    """One replicate of a season with no catch beyond what the forecast has as already taken."""
    outcome = kernel.outcome(forecast, kernel.draw(forecast, stream), 0.0)
    return {
        "january": outcome.biomass[_JANUARY],
        "ssb": outcome.ssb,
        "predation": outcome.predation,
        "short": outcome.short,
    }


def run_seasons(forecasts: Mapping[int, Forecast], plan: Plan) -> Seasons:
    """The SSB and the predation of each survey year's season."""
    rows, distributions, levels = [], [], np.array(list(QUANTILES.values()))
    for year, forecast, own in _in_turn(forecasts, plan):
        found = summarise(season_outcome, forecast, own)
        row = {
            "survey_year": year,
            "spawning_year": year + 1,
            "maturing_biomass_kt": forecast.survey.biomass.item(),
            "survey_cv": forecast.survey.cv.item(),
            "monthly_m": forecast.annual_z.mean() / 12,
            "catch_kt": forecast.fishery.autumn.sum() + forecast.fishery.winter.sum(),
            "january_median_kt": float(found["january"].quantile(0.5)),
        }
        for name in ("ssb", "predation"):
            values = found[name].quantile(levels)
            row |= {f"{name}_{key}": x for key, x in zip(QUANTILES, values, strict=True)}
        rows.append(row | {"risk": float(found["short"].mean)})
        distributions.append(found["ssb"])
    return Seasons(pd.DataFrame(rows), distributions)


def run_advice(
    forecasts: Mapping[int, Forecast], risk: float, method: Method, plan: Plan
) -> pd.DataFrame:
    """The quota of each survey year, and its risk with no catch."""
    rows = []
    for year, forecast, own in _in_turn(forecasts, plan):
        quota = RULE.quota(forecast, risk, method, own)
        rows.append((year, year + 1, forecast.survey.biomass.sum(), quota.risks[0], quota.catch))
    columns = ["survey_year", "spawning_year", "maturing_biomass_kt", "no_catch_risk", "tac_kt"]
    return pd.DataFrame(rows, columns=columns)


def stock_and_recruits(seasons: pd.DataFrame, survey: pd.DataFrame) -> pd.DataFrame:
    """Each median SSB with the number at age 1 in the next year's survey, if both are sound."""
    recruits = survey.reindex(columns=["year", "age1"]).groupby("year")["age1"].sum()
    spawned = seasons["spawning_year"]
    table = pd.DataFrame(
        {
            "year_class": spawned,
            MODELLED: seasons["ssb_median_kt"],
            "recruits_billion": (spawned + 1).map(recruits),
        }
    )
    sound = (table > 0).all(axis=1) & ~spawned.isin(DOUBTFUL_CLASSES)
    return table[sound].reset_index(drop=True)


def _in_turn(forecasts: Mapping[int, Forecast], plan: Plan) -> Iterator[tuple[int, Forecast, Plan]]:
    """Each year with a plan that reports the progress of all the years together."""
    report, total = plan.progress, len(forecasts) * plan.replicates
    for index, (year, forecast) in enumerate(forecasts.items()):

        def progress(done: int, _: int, before: int = index * plan.replicates) -> None:
            if report is not None:
                report(before + done, total)

        yield year, forecast, plan._replace(progress=progress)
