"""Each operating model's replay of the history, and its simulated histories."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from capjax.studies.mse.escapement.check import Check, beside, compared
from capjax.studies.mse.escapement.conditioning import Conditioned
from capjax.studies.mse.escapement.features import Values, autocorrelation, of_biomass, of_surveys
from capjax.studies.mse.escapement.fitted import Fit
from capjax.studies.mse.escapement.likeness import like_the_history
from capjax_kernels import fitted_cycle, life_cycle
from capjax_kernels.engine import Plan, collect
from capjax_kernels.life_cycle import Catches, History, Stock

REPLICATES = 1000

_replay = jax.jit(life_cycle.replay)


def of_resampled(conditioned: Conditioned, blim: float, plan: Plan) -> Check:
    """Replays the history's years in their order, and resamples them as the closed loop does."""
    life, catches, observed, table = conditioned
    replayed = jax.device_get(_replay(life, catches, np.arange(len(table), dtype=np.int32)))
    resampled = collect(
        life_cycle.resampled, (life, catches), plan._replace(block=256, blocks_per_call=2)
    )
    found = (_features(past, blim) for past in (observed, replayed, resampled))
    return Check(
        compared(*found),
        beside(table["survey_year"], observed, replayed),
        resampled.biomass,
        "resampled",
    )


def of_fitted(model: fitted_cycle.Model, fit: Fit, conditioned: Conditioned, plan: Plan) -> Check:
    """The life-cycle model's check. Its replay has each draw's estimates of every past year."""
    observed = conditioned.observed._replace(ssb=np.median(fit.draws["ssb"], axis=0))
    simulated = like_the_history(model, observed, plan)
    replayed = _fitted_replay(model, fit, conditioned)
    return Check(
        compared(*map(of_surveys, (observed.biomass, replayed.biomass, simulated))),
        beside(conditioned.table["survey_year"], observed, replayed),
        simulated,
        "simulated",
    )


def _fitted_replay(model: fitted_cycle.Model, fit: Fit, conditioned: Conditioned) -> History:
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


def _features(past: History, blim: float) -> dict[str, Values]:
    return of_biomass(past.biomass) | {
        "Mean at age 2 (billions)": past.recruits.mean(axis=-1),
        "Age 2 autocorrelation, 1 year": autocorrelation(past.recruits, 1),
        "Mean SSB (kt)": past.ssb.mean(axis=-1),
        f"Years with SSB under {blim:g} kt": (past.ssb < blim).sum(axis=-1),
        "Mean catch (kt)": past.catch.mean(axis=-1),
    }
