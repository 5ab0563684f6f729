"""The statistics of each rule, and its differences from the reference on the same draws."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.studies.mse.statistics import (
    Estimate,
    Values,
    as_table,
    estimates,
    mean,
    ratio_of_means,
)
from capjax_kernels import iceland_loop
from capjax_kernels.engine import Plan, collect
from capjax_kernels.iceland_loop import Cuts, Loop
from capjax_kernels.score import Score

_BLOCK, _BLOCKS_PER_CALL = 512, 1


class Performance(NamedTuple):
    """Tables with a row for each rule. The first rule is the reference, and the last is unfished.

    Attributes:
        differences: Each rule less the reference, with the standard error of that difference.
    """

    statistics: pd.DataFrame
    differences: pd.DataFrame


def simulate(loop: Loop, plan: Plan) -> tuple[Score, Cuts]:
    """The scores of every replicate and rule."""
    blocks = plan._replace(block=_BLOCK, blocks_per_call=_BLOCKS_PER_CALL)
    return collect(iceland_loop.scores, loop, blocks)


def measure(scores: Score, cuts: Cuts) -> Performance:
    """A trajectory that failed counts as the worst case: every season is at risk, and is cut."""
    scores, years = scores.with_failures(), scores.years
    if (failed := scores.failures()).all():
        raise InputError("these inputs overflow the model: every trajectory gave NaN or infinity")
    counts = {event: np.where(failed, years, cuts.count(event)) for event in iceland_loop.EVENTS}
    intermediate, size = (np.where(failed, 0, sums) for sums in (cuts.intermediate, cuts.size))
    below, announced, cut = scores.years_below().astype(int), counts["announced"], counts["cut"]

    found = estimates(scores) | {
        "risk_open": _ratio(scores.open_below, years - scores.closed),
        "risk_added": mean(below - below[:, -1:], 1 / years),
        "intermediate_tac_kt": mean(intermediate, 1 / years),
        "intermediate_open_percent": mean(announced, 100 / years),
        "cut_percent": _ratio(cut, announced, 100),
        "cut_size_kt": _ratio(size, cut),
        "seasons_cut_percent": mean(cut, 100 / years),
        "stopped_percent": _ratio(counts["stopped"], announced, 100),
        "under_initial_percent": mean(counts["initial_cut"], 100 / years),
    }
    # To first order, a ratio of means is the mean of these.
    level = np.where(announced.any(axis=0), announced.mean(axis=0), 1)
    chance = cut.mean(axis=0) / level
    compared = {
        "mean_catch_kt": scores.mean_catch,
        "risk_1": below / years,
        "cut_percent": 100 * (chance + (cut - chance * announced) / level),
    }
    differences = {name: mean(each - each[:, :1]) for name, each in compared.items()}
    statistics = as_table(found).assign(failed_trajectories=failed.sum(axis=0))
    return Performance(statistics, as_table(differences))


def _ratio(above: Values, below: Values, scale: float = 1.0) -> Estimate:
    """It is missing for a rule that never has what it is a ratio to."""
    value, error = ratio_of_means(above, below, scale)
    return Estimate(*(np.where(below.any(axis=0), each, np.nan) for each in (value, error)))
