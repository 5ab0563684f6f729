"""SCAM under the engine: how errors in the inputs carry into the totals."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from capjax_kernels import scam as kernel
from capjax_kernels.engine import Plan, summarise
from capjax_kernels.stream import Stream

QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
QUANTITIES = ("biomass", "mature_biomass", "recruits", "mean_f")

_BLOCK = 1024


class Uncertainty(NamedTuple):
    """Quantiles among the replicates in which every cohort has a solution.

    Attributes:
        quantiles: Of each of `QUANTITIES`, by probability and year.
        unsolved: The share of the other replicates.
        example: The position of a cell that had no solution, counted along years and then ages.
    """

    quantiles: dict[str, np.ndarray]
    unsolved: float
    example: int


def replicate(inputs: tuple[kernel.Scam, kernel.Errors], stream: Stream) -> dict[str, jax.Array]:
    """One replicate's totals, which are 0 if a cohort has no solution."""
    model = kernel.draw(*inputs, stream)
    cells = kernel.reconstruct(model)
    totals, solved = kernel.totals(model, cells), cells.solved.ravel()
    unsolved = jnp.where(solved, -1, jnp.arange(solved.size, dtype=jnp.int32)).max()
    return {
        **{name: jnp.where(unsolved < 0, getattr(totals, name), 0) for name in QUANTITIES},
        "unsolved": unsolved >= 0,
        "cell": unsolved,
    }


def uncertainty(model: kernel.Scam, errors: kernel.Errors, plan: Plan) -> Uncertainty:
    """Runs the replicates in fixed memory."""
    found = summarise(replicate, (model, errors), plan._replace(block=_BLOCK, blocks_per_call=256))
    unsolved = float(found["unsolved"].mean)
    # The zeros of the unsolved replicates lie below all others, so they only shift the ranks.
    ranks = unsolved + (1 - unsolved) * np.array(list(QUANTILES.values()))
    quantiles = {name: found[name].quantile(ranks) for name in QUANTITIES}
    return Uncertainty(quantiles, unsolved, int(found["cell"].maximum))
