"""The forecast under the engine: the quota, and what each catch leads to.

All the replicates of an integrated quota go to the catch at the limit. The rest of its risk curve
is interpolated between about 20 catches, and on the bundled survey is good to 0.2 percentage
points. The quantiles of biomass come from a second pass, and are read from histograms to within
1/8,000 of their range.
"""

from collections.abc import Callable
from operator import attrgetter, methodcaller
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core.settings import Method
from capjax.studies.common.risks import QUANTILES
from capjax.studies.common.rule import Rule
from capjax_kernels import forecast as kernel
from capjax_kernels.engine import Distribution, Plan, summarise
from capjax_kernels.engine.blocks import Model
from capjax_kernels.feeding import Feeding, intake
from capjax_kernels.forecast import KT_PER_MT, Forecast
from capjax_kernels.lattice import Lattice, Multipliers
from capjax_kernels.stream import Stream

DATES = ("1 Oct", "1 Nov", "1 Dec", "1 Jan", "1 Feb", "1 Mar", "1 Apr")

_WINTER = DATES.index("1 Feb")


class Scenarios(NamedTuple):
    """The inputs of `scenario_outcomes`. The catches come on top of what is already taken.

    With `multipliers` the replicates are the points of a lattice.
    """

    forecast: Forecast
    catches: Any
    blim: Any
    multipliers: Multipliers | None = None


def critical_catch(forecast: Forecast, stream: Stream) -> jax.Array:
    """One replicate's critical catch."""
    return kernel.critical_catch(forecast, kernel.draw(forecast, stream))


def scenario_outcomes(scenarios: Scenarios, stream: Stream) -> dict[str, jax.Array]:
    """One replicate's outcome of each catch, all from the same draws."""
    if scenarios.multipliers is not None:
        stream = Lattice.on(stream, scenarios.multipliers)
    world = kernel.draw(scenarios.forecast, stream)
    outcome = jax.lax.map(lambda c: kernel.outcome(scenarios.forecast, world, c), scenarios.catches)
    return {
        "autumn": outcome.biomass[0, :_WINTER],
        "winter": outcome.biomass[:, _WINTER:],
        "predation": outcome.predation,
        "short": outcome.short,
        "below_blim": outcome.ssb < scenarios.blim,
    }


RULE = Rule(
    critical_catch,
    kernel.risk,
    kernel.lattice_of,
    lambda forecast: float(forecast.survey.biomass.mean(axis=0).sum()),
)


def try_out(forecast: Forecast, blim: float, method: Method, plan: Plan) -> None:
    """Runs the programs of an advice for their own sake, which compiles them."""
    RULE.quota(forecast, 0.05, method, plan)
    multipliers = kernel.lattice_of(forecast)[1] if method == "integrate" else None
    summarise(scenario_outcomes, Scenarios(forecast, np.zeros(2), blim, multipliers), plan)


def run_scenarios(
    scenarios: Scenarios,
    names: list[str],
    taken: float,
    plan: Plan,
    outcomes: Model = scenario_outcomes,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of scenarios, and that of biomass quantiles by scenario and date."""
    # The catches run two at a time, so that one compiled program serves any number of them.
    count, levels = len(names), list(QUANTILES.values())
    twos = np.resize(scenarios.catches, (-(-count // 2), 2))
    found = [summarise(outcomes, scenarios._replace(catches=two), plan) for two in twos]

    def joined(name: str, statistic: Callable[[Distribution], np.ndarray]) -> np.ndarray:
        return np.concatenate([statistic(part[name]) for part in found])[:count]

    autumn = found[0]["autumn"].quantile(levels)[:, None].repeat(count, axis=1)
    winter = joined("winter", lambda each: each.quantile(levels).swapaxes(0, 1)).swapaxes(0, 1)
    paths = np.concatenate([autumn, winter], axis=2)
    biomass = dict(zip(QUANTILES, paths, strict=True))
    table = pd.DataFrame(
        {
            "scenario": names,
            "catch_kt": taken + scenarios.catches,
            "risk": joined("short", attrgetter("mean")),
            **{f"ssb_{name}": biomass[name][:, -1] for name in ("q05_kt", "median_kt", "q95_kt")},
            "predation_median_kt": joined("predation", methodcaller("quantile", 0.5)),
            "risk_below_blim": joined("below_blim", attrgetter("mean")),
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


def bootstrap_error(forecast: Forecast, path: np.ndarray) -> float:
    """The Monte Carlo error that a finite bootstrap of the feeding adds to a counted quota.

    The quota falls about one for one with what the cod eat of a stock at the risk limit, so its
    error is close to that of the mean consumption along `path`, that stock from January to April.
    """
    ability = (forecast.predators.certain + forecast.predators.uncertain.sum(axis=-1)).mean(axis=0)
    feeding = forecast.feeding
    by_month = Feeding(feeding.cmax[:, None], feeding.chalf[:, None], feeding.response)
    rates = np.asarray(
        jax.jit(intake)((path[None, :-1] + path[None, 1:]) / 2 / KT_PER_MT, by_month)
    )
    eaten = KT_PER_MT * rates @ (ability * forecast.fishery.duration.mean(axis=1))
    return float(eaten.std() / np.sqrt(len(eaten)))
