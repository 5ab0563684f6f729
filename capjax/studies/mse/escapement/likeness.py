"""Either operating model against the real surveys, by the surveys that it would itself give."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from capjax.studies.mse.escapement import features, history
from capjax.studies.mse.escapement.conditioning import Conditioned
from capjax.studies.mse.escapement.fitted import Fit
from capjax.studies.mse.escapement.operating import Model, stages
from capjax_kernels import fitted_cycle, life_cycle, surveyed
from capjax_kernels.closed_loop import Loop
from capjax_kernels.engine import Plan, collect
from capjax_kernels.life_cycle import Catches, History, Stock

BURN_IN = 20

_THRESHOLDS = 200


def past_fishing(observed: History) -> np.ndarray:
    """The share and the threshold of the rule that best gives the past catches, by least squares.

    The catches themselves will not do: a simulated stock collapses in other years than the real
    one, and nobody would have fished it then.
    """
    thresholds = np.linspace(0, observed.biomass.max(), _THRESHOLDS, endpoint=False)
    over = np.maximum(observed.biomass - thresholds[:, None], 0)
    shares = over @ observed.catch / np.square(over).sum(axis=1)
    best = np.square(shares[:, None] * over - observed.catch).sum(axis=1).argmin()
    return np.array([shares[best], thresholds[best]])


def simulated_surveys(
    model: Model, observed: History, years: int, burn_in: int, plan: Plan
) -> np.ndarray:
    """The surveyed maturing biomass by replicate and year, under the fishing of `observed`."""
    own = stages(model, surveyed.threshold_rule)
    loop = Loop(own, model, past_fishing(observed), burn_in + years, 0.0, burn_in=burn_in)
    found: np.ndarray = collect(surveyed.surveys, loop, plan._replace(block=256, blocks_per_call=2))
    return found


def like_the_history(model: Model, observed: History, plan: Plan) -> np.ndarray:
    """Series of surveys as long as the real one, which have forgotten where they started."""
    return simulated_surveys(model, observed, len(observed.biomass), BURN_IN, plan)


def check(
    model: fitted_cycle.Model, fit: Fit, conditioned: Conditioned, plan: Plan
) -> history.Check:
    """The life-cycle model's check. Its replay has each draw's estimates of every past year."""
    observed = conditioned.observed._replace(ssb=np.median(fit.draws["ssb"], axis=0))
    simulated, replayed = like_the_history(model, observed, plan), replay(model, fit, conditioned)
    return history.Check(
        history.compared(
            *map(features.of_surveys, (observed.biomass, replayed.biomass, simulated))
        ),
        history.beside(conditioned.table["survey_year"], observed, replayed),
        simulated,
        "simulated",
    )


def replay(model: fitted_cycle.Model, fit: Fit, conditioned: Conditioned) -> History:
    """The median of the draws' replays under the real catches, as the real surveys would see them.

    The first three year classes have no estimated parents, and are taken to have had ample ones.
    """
    draws, life = fit.draws, model.life
    errors = np.exp(draws["survey_error"])
    numbers = life.stocks.numbers / errors[..., None]
    later = draws["plateau"][:, None] * np.exp(draws["recruit_deviation"][:, :-3])
    own = np.hstack([numbers[:, :3, 0], later]), draws["m"], numbers[:, :1], model.starts.draw
    found = jax.device_get(_replays(own, life, conditioned.catches))
    seen = found._replace(recruits=found.recruits * errors, biomass=found.biomass * errors)
    return History(*np.median(seen, axis=1))


@jax.jit
def _replays(rows: tuple[Any, ...], life: life_cycle.LifeCycle, catches: Catches) -> History:
    def one(plateau: jax.Array, m: jax.Array, first: jax.Array, draw: fitted_cycle.Draw) -> History:
        own = life._replace(
            conditions=life.conditions._replace(plateau=plateau, survival=jnp.exp(-m), annual_z=m),
            stocks=Stock(first, jnp.full((1, 2), draw.breakpoint)),
            breakpoint=draw.breakpoint,
            feeding=draw.feeding,
        )
        return life_cycle.replay(own, catches, jnp.arange(len(m), dtype=jnp.int32))

    return jax.vmap(one)(*rows)
