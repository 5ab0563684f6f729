"""The mean risk of a catch, where a model integrates what it can and a lattice the rest."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc
from jaxtyping import Array, Float, UInt32
from numpy.typing import ArrayLike, NDArray

from capjax_kernels.engine import Plan, ReplicateError, collect
from capjax_kernels.lattice import Lattice, Multipliers
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

POINTS = 256
"""The points of a lattice that the engine runs as one of its replicates."""

_CATCHES_PER_JOB = 32
_PER_BLOCK = 8
_FROZEN_DRAWS = (256, 1024)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Integral:
    """A risk, to be averaged over the draws that it makes.

    Attributes:
        risk: ``risk(inputs, catch, stream)``, the probability of falling short given those draws.
        multipliers: From `lattice.multipliers`, for each of them.
    """

    risk: Callable[[Any, Array, Stream], Array] = field(metadata={"static": True})
    inputs: Any
    multipliers: Multipliers


def below(limit: Array, mean: Array, spread: Array) -> Array:
    """The probability that a normal number is below `limit`. Its `spread` may be 0."""
    varies = spread > 0
    tail = erfc((mean - limit) * (0.5**0.5 / jnp.where(varies, spread, 1))) / 2
    return jnp.where(varies, tail, (mean < limit).astype(tail.dtype))


def mean_risks(
    integral: Integral, catches: ArrayLike, plan: Plan, shifts: int = 1
) -> NDArray[np.float64]:
    """The risk of each catch (columns) on each of `shifts` independent lattices (rows).

    The lattices share the plan's replicates, each rounded up to a multiple of `POINTS`.

    Raises:
        ReplicateError: If a risk is not a number.
    """
    catches, parts = np.atleast_1d(np.asarray(catches, float)), []
    pieces = -(-plan.replicates // (shifts * POINTS))
    for start in range(0, len(catches), _CATCHES_PER_JOB):
        own = catches[start : start + _CATCHES_PER_JOB]
        job = _Job(
            integral, np.resize(own, _CATCHES_PER_JOB), np.array([shifts, len(own)], np.uint32)
        )
        rows = plan._replace(replicates=pieces * shifts * len(own), first=0, block=_PER_BLOCK)
        parts.append(collect(_piece, job, rows).reshape(pieces, shifts, -1).mean(0, dtype=float))
    if not np.isfinite(risks := np.hstack(parts)).all():
        raise ReplicateError("the risk is not finite")
    return risks


def spread_due_to(name: str, integral: Integral, catch: float, plan: Plan) -> float:
    """The standard deviation of the risk between draws of `name`, averaged over the others."""
    frozen = integral.multipliers | {name: np.zeros_like(integral.multipliers[name])}
    draws = int(np.clip(plan.replicates // 64, *_FROZEN_DRAWS))
    each = plan._replace(replicates=draws * POINTS)
    risks = mean_risks(replace(integral, multipliers=frozen), catch, each, draws)
    return float(risks.std(ddof=1))


class _Job(NamedTuple):
    """The counts of shifts and of catches are data, so that one program serves every job."""

    integral: Integral
    catches: Float[Data, " catch"]
    counts: UInt32[Data, "2"]


def _piece(job: _Job, stream: Stream) -> Array:
    """The mean risk of one catch over `POINTS` points of one lattice."""
    integral, (shifts, catches) = job.integral, job.counts
    row, column = jnp.divmod(stream.replicate, catches)
    piece, shift = jnp.divmod(row, shifts)
    shifted = stream.at(shift)

    def risk(point: Array) -> Array:
        lattice = Lattice.on(shifted, integral.multipliers, point)
        return integral.risk(integral.inputs, job.catches[column], lattice)

    return jax.vmap(risk)(piece * POINTS + jnp.arange(POINTS, dtype=jnp.uint32)).mean()
