"""What each catch leads to, under the engine."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from capjax.core.settings import Method
from capjax.stocks.iceland.projection import Inputs
from capjax_kernels import iceland as kernel
from capjax_kernels.engine import Plan, summarise
from capjax_kernels.iceland import AREAS, Projection
from capjax_kernels.lattice import Lattice, Multipliers
from capjax_kernels.stream import Stream

DATES = ("15 Jan", "1 Feb", "15 Feb", "1 Mar", "15 Mar")
QUANTILES = {"q05_kt": 0.05, "q25_kt": 0.25, "median_kt": 0.5, "q75_kt": 0.75, "q95_kt": 0.95}


class Outcomes(NamedTuple):
    """By scenario: the spawning stock, the stock on each date, and the predation in each area."""

    scenarios: pd.DataFrame
    trajectory: pd.DataFrame
    predation: pd.DataFrame


def scenario_outcomes(
    inputs: tuple[Projection, Any, Multipliers | None], stream: Stream
) -> dict[str, jax.Array]:
    """One replicate's outcome of each further catch, all from the same draws."""
    projection, catches, multipliers = inputs
    if multipliers is not None:
        stream = Lattice.on(stream, multipliers)
    world = kernel.draw(projection, stream)
    outcome = jax.lax.map(lambda catch: kernel.outcome(projection, world, catch), catches)
    return {
        "biomass": jnp.maximum(outcome.biomass, 0),
        "eaten": outcome.eaten,
        "predation": outcome.eaten.sum(axis=-1),
        "short": outcome.ssb < projection.blim,
    }


def run_scenarios(
    inputs: Inputs, names: list[str], further: np.ndarray, method: Method, plan: Plan
) -> Outcomes:
    """What each catch on top of that already taken leads to."""
    projection, multipliers = inputs.projection, None
    if method == "integrate":
        projection, multipliers = kernel.lattice_of(projection)
    found = summarise(scenario_outcomes, (projection, further, multipliers), plan)
    biomass = dict(zip(QUANTILES, found["biomass"].quantile(list(QUANTILES.values())), strict=True))
    keys = pd.DataFrame({"scenario": names, "catch_kt": inputs.stock.taken + further})
    scenarios = keys.assign(
        risk=found["short"].mean,
        **{f"ssb_{name}": biomass[name][:, -1] for name in ("q05_kt", "median_kt", "q95_kt")},
        ssb_mean_kt=found["biomass"].mean[:, -1],
        predation_median_kt=found["predation"].quantile(0.5),
    )
    trajectory = keys.merge(pd.DataFrame({"date": DATES}), how="cross").assign(
        **{name: values.ravel() for name, values in biomass.items()}
    )
    eaten = {f"{area}_kt": found["eaten"].mean[:, index] for index, area in enumerate(AREAS)}
    return Outcomes(scenarios, trajectory, keys.assign(**eaten))
