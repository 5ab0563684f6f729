"""The forecast under the engine: the quota, and what each catch leads to."""

from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax_kernels import forecast as kernel
from capjax_kernels.engine import Plan, summarise
from capjax_kernels.feeding import Feeding, intake
from capjax_kernels.forecast import KT_PER_MT, Forecast
from capjax_kernels.quota import Quota, largest_safe_catch
from capjax_kernels.stream import Stream

DATES = ("1 Oct", "1 Nov", "1 Dec", "1 Jan", "1 Feb", "1 Mar", "1 Apr")
QUANTILES = {"q05_kt": 0.05, "q25_kt": 0.25, "median_kt": 0.5, "q75_kt": 0.75, "q95_kt": 0.95}


class Scenarios(NamedTuple):
    """The inputs of `scenario_outcomes`. The catches come on top of what is already taken."""

    forecast: Forecast
    catches: Any
    blim: Any


def critical_catch(forecast: Forecast, stream: Stream) -> jax.Array:
    """One replicate's critical catch."""
    return kernel.critical_catch(forecast, kernel.draw(forecast, stream))


def scenario_outcomes(scenarios: Scenarios, stream: Stream) -> dict[str, jax.Array]:
    """One replicate's outcome of each catch, all from the same draws."""
    world = kernel.draw(scenarios.forecast, stream)
    outcome = jax.lax.map(lambda c: kernel.outcome(scenarios.forecast, world, c), scenarios.catches)
    return {
        "biomass": outcome.biomass,
        "predation": outcome.predation,
        "short": outcome.short,
        "below_blim": outcome.ssb < scenarios.blim,
    }


def find_quota(forecast: Forecast, risk: float, plan: Plan) -> Quota:
    """The largest whole kilotonne within the risk limit."""
    return largest_safe_catch(critical_catch, forecast, risk, plan)


def run_scenarios(
    scenarios: Scenarios, names: list[str], taken: float, plan: Plan
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of scenarios, and that of biomass quantiles by scenario and date."""
    found = summarise(scenario_outcomes, scenarios, plan)
    biomass = dict(zip(QUANTILES, found["biomass"].quantile(list(QUANTILES.values())), strict=True))
    table = pd.DataFrame(
        {
            "scenario": names,
            "catch_kt": taken + scenarios.catches,
            "risk": found["short"].mean,
            **{f"ssb_{name}": biomass[name][:, -1] for name in ("q05_kt", "median_kt", "q95_kt")},
            "predation_median_kt": found["predation"].quantile(0.5),
            "risk_below_blim": found["below_blim"].mean,
        }
    )
    monthly = pd.DataFrame(
        {
            "scenario": np.repeat(names, len(DATES)),
            "catch_kt": np.repeat(taken + scenarios.catches, len(DATES)),
            "date": np.tile(DATES, len(names)),
            **{name: values.ravel() for name, values in biomass.items()},
        }
    )
    return table, monthly


def pairs_error(forecast: Forecast, path: np.ndarray) -> float:
    """The Monte Carlo error that a finite bootstrap of feeding pairs adds to the quota.

    The quota falls about one for one with what the cod eat of a stock at the risk limit, so its
    error is close to that of the mean meal along `path`, that stock from January to April.
    """
    ability = (forecast.predators.certain + forecast.predators.uncertain.sum(axis=-1)).mean(axis=0)
    feeding = forecast.feeding
    by_month = Feeding(feeding.cmax[:, None], feeding.chalf[:, None], feeding.response)
    rates = np.asarray(
        jax.jit(intake)((path[None, :-1] + path[None, 1:]) / 2 / KT_PER_MT, by_month)
    )
    meals = KT_PER_MT * rates @ (ability * forecast.fishery.duration.mean(axis=1))
    return float(meals.std() / np.sqrt(len(meals)))
