"""The surveys that either operating model gives, when it is fished as the real stock was."""

import numpy as np

from capjax.studies.mse.escapement.operating import Model, stages
from capjax_kernels import surveyed
from capjax_kernels.closed_loop import Loop
from capjax_kernels.engine import Plan, collect
from capjax_kernels.life_cycle import History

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
