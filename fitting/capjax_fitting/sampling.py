"""Draws from a posterior, by BlackJAX's No-U-Turn sampler (Hoffman and Gelman 2014).

A chain is a replicate of the engine, which vmaps the chains and shares them among cores and
devices. They advance in stretches of one compiled program. In the warm-up, the covariance of all
the chains' draws is estimated between stretches, and the sampler then works in coordinates in which
that covariance is the identity. Pooled in this way, a short warm-up learns a dense mass matrix.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PyTree

from capjax_fitting.precision import dot, in_float64
from capjax_fitting.problem import Floats
from capjax_fitting.whitening import Whitening, estimate, windows
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

LogDensity = Callable[[Float[Array, " dimension"], Any], Float[Array, ""]]
"""``log_density(position, data)``, which may leave out a constant."""

_STRETCH = 25
_FIRST_STEP = 0.1


class Sampler(NamedTuple):
    """How each chain runs.

    Attributes:
        draws: Those that it keeps.
        warmup: The transitions in which it adapts, which are not kept.
        thin: The transitions for each draw that is kept. The others take no memory.
        acceptance: The mean acceptance probability that the step size is adapted to. A higher one
            gives shorter steps, and fewer divergent transitions.
        max_depth: A transition takes at most 2 to this power of leapfrog steps.
        together: The chains under one vmap on a CPU.
    """

    draws: int = 1000
    warmup: int = 300
    thin: int = 1
    acceptance: float = 0.8
    max_depth: int = 10
    together: int = 2


class Samples(NamedTuple):
    """The kept draws. Each count is a sum over the transitions since the draw before.

    Attributes:
        divergent: The transitions that diverged.
        walled: Those of them that ended where the log density is minus infinity or NaN.
        steps: The leapfrog steps, each of which takes one gradient.
    """

    positions: Float[Data, "chain draw dimension"]
    log_density: Float[Data, "chain draw"]
    divergent: Int[Data, "chain draw"]
    walled: Int[Data, "chain draw"]
    steps: Int[Data, "chain draw"]
    acceptance: Float[Data, "chain draw"]
    step_size: Float[Data, "chain draw"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Stretch:
    """The next transitions of every chain. Only the static fields cost a compilation."""

    log_density: LogDensity = field(metadata={"static": True})
    max_depth: int = field(metadata={"static": True})
    data: PyTree
    whitening: Whitening
    whitened: Float[Data, "chain dimension"]
    log_step: Float[Data, ""]
    gain: Float[Data, ""]
    acceptance: Float[Data, ""]
    thin: Int[Data, ""]
    number: Int[Data, ""]


@in_float64
@as_one_call()
def sample(
    log_density: LogDensity,
    data: PyTree,
    starts: Floats,
    sampler: Sampler = Sampler(),  # noqa: B008
    plan: Plan = Plan(1),  # noqa: B008
) -> Samples:
    """Runs a chain from each row of `starts` on the density ``log_density(position, data)``.

    Positions are unbounded, and should be scaled so that the posterior is roughly 0.01 to 10 wide.
    The plan gives the seed, the devices, the progress and the checkpoints.

    Raises:
        ValueError: If the log density is not finite at a start.

    Example:
        >>> def normal(position, mean):
        ...     return -((position - mean) ** 2).sum() / 2
        >>> found = sample(normal, 3.0, np.zeros((4, 1)))
        >>> found.positions.shape, round(float(found.positions.mean()))
        ((4, 1000, 1), 3)
    """
    chains, size = np.shape(starts)
    lengths, count = windows(math.ceil(sampler.warmup / _STRETCH)), -(-sampler.draws // _STRETCH)
    total, done, report = sum(lengths) + count, 0, plan.progress
    block = min(sampler.together, chains)
    plan = plan._replace(replicates=chains, block=block, blocks_per_call=1, progress=None)
    positions, log_step = np.asarray(starts, float), math.log(_FIRST_STEP)
    whitening = Whitening(positions.mean(axis=0), np.eye(size))

    def advance(gain: float, thin: int) -> Samples:
        nonlocal positions, done
        settings = log_step, gain, sampler.acceptance, thin, done
        whitened = whitening.whiten(positions)
        stretch = _Stretch(log_density, sampler.max_depth, data, whitening, whitened, *settings)
        found: Samples = collect(_run, stretch, plan._replace(dtype=np.float64))
        for chain in np.flatnonzero(~np.isfinite(found.log_density[:, -1])):
            raise ValueError(f"the log density is not finite at the start of chain {chain}")
        positions, done = found.positions[:, -1], done + 1
        if report:
            report(done * _STRETCH * chains, total * _STRETCH * chains)
        return found

    for window, length in enumerate(lengths):
        parts = []
        for part in range(length):
            last = window == len(lengths) - 1
            parts.append(advance((0.3 if last and part else 1.0), 1))
            log_step = float(np.log(parts[-1].step_size[:, _STRETCH // 3 :]).mean())
        if not last:
            drawn = np.concatenate([part.positions for part in parts], axis=1)
            whitening = estimate(drawn[:, 0 if window else _STRETCH // 2 :], whitening)
    kept = [advance(0.0, sampler.thin) for _ in range(count)]
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis=1)[:, : sampler.draws], *kept)


def _run(stretch: _Stretch, stream: Stream) -> Samples:
    """One chain's stretch. Its step size follows a Robbins-Monro search while the gain is not 0."""
    from blackjax.mcmc import nuts

    def log_density(whitened: Array) -> Array:
        return stretch.log_density(position(whitened), stretch.data)

    def position(whitened: Array) -> Array:
        return dot(stretch.whitening.scale, whitened) + stretch.whitening.centre

    kernel, start = nuts.build_kernel(), stretch.whitened[stream.replicate]
    own = jax.random.fold_in(jax.random.wrap_key_data(jnp.asarray(stream.key)), stream.replicate)
    own = jax.random.fold_in(own, stretch.number)

    def transition(number: Array, carry: tuple[Any, Array, Array]) -> tuple[Any, Array, Array]:
        state, log_step, sums = carry
        key, unit = jax.random.fold_in(own, number), jnp.ones_like(start)
        state, info = kernel(key, state, log_density, jnp.exp(log_step), unit, stretch.max_depth)
        ends = info.trajectory_leftmost_state.logdensity, info.trajectory_rightmost_state.logdensity
        walled: Bool[Array, ""] = info.is_divergent & ~jnp.isfinite(sum(ends))
        counts = info.is_divergent, walled, info.num_integration_steps, info.acceptance_rate
        change = stretch.gain * (info.acceptance_rate - stretch.acceptance)
        return state, log_step + change, sums + jnp.stack(counts, dtype=sums.dtype)

    def draw(carry: tuple[Any, Array], row: Array) -> tuple[tuple[Any, Array], Samples]:
        first = row * stretch.thin
        state, log_step, sums = lax.fori_loop(
            first, first + stretch.thin, transition, (*carry, jnp.zeros(4))
        )
        divergent, walled, steps = sums[:3].astype(jnp.int32)
        return (state, log_step), Samples(
            position(state.position),
            state.logdensity,
            divergent,
            walled,
            steps,
            sums[3] / jnp.asarray(stretch.thin, sums.dtype),
            jnp.exp(log_step),
        )

    first = nuts.init(start, log_density), stretch.log_step
    return lax.scan(draw, first, jnp.arange(_STRETCH))[1]
