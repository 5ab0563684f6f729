"""How catch and risk change with a rule's parameters, in one batch of replicates."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PyTree

from capjax_fitting.tuning_box import Box
from capjax_fitting.tuning_risks import Risk, tally
from capjax_kernels.closed_loop import Loop, replicate
from capjax_kernels.stream import Stream

Gradient = Literal["automatic", "differences"]
"""Whether slopes come from automatic differentiation or from finite differences."""

_HALF_WIDTH = 0.04


class Batch(NamedTuple):
    """The replicates of one step of the search.

    Attributes:
        loops: Groups of loops. Those of a group have one shape, and are stacked on a first axis.
        unfished: For each group, the share of years under the limit with no fishing.
        streams: With a vector of replicate numbers.
    """

    loops: tuple[Loop, ...]
    unfished: tuple[Float[Array, "loop replicate"], ...]
    streams: Stream


class Performance(NamedTuple):
    """The mean catch over all loops, and the risks of each, which are all to be within a limit."""

    catch: Float[Array, "..."]
    risks: Float[Array, "risk ..."]


class Slopes(NamedTuple):
    """The performance at a point, and the gradient of the smooth one on a last axis."""

    counted: Performance
    smooth: Performance
    gradient: Performance


class Terms(NamedTuple):
    """The means of a batch, or a replicate's part in them."""

    catch: Array
    numerators: Array
    denominator: Array


Run = Callable[[Array], tuple[Terms, Terms]]
"""From a position of the search to a replicate's counted and smoothed terms."""


def slopes(box: Box, point: Array, batch: Batch, risk: Risk, gradient: Gradient) -> Slopes:
    """The performance of a batch at a point of the box's unit cube."""
    measure = _automatic if gradient == "automatic" else _differences

    def of_loop(own: tuple[Loop, Array]) -> tuple[Terms, Terms, Terms]:
        def run(point: Array) -> tuple[Terms, Terms]:
            return _terms(*own, box.setting(point), batch.streams, risk)

        counted, smooth, slope = measure(run, point)
        # A derivative that has overflowed tells nothing. The replicate is still counted.
        slope = jax.tree.map(lambda x: jnp.where(jnp.isfinite(x), x, 0), slope)
        return jax.tree.map(lambda x: x.mean(axis=0), (counted, smooth, slope))

    groups = [lax.map(of_loop, own) for own in zip(batch.loops, batch.unfished, strict=True)]
    counted, smooth, slope = (list(part) for part in zip(*groups, strict=True))
    along = jax.vmap(lambda tangent: jax.jvp(_performance, (smooth,), (tangent,))[1], -1, -1)
    return Slopes(_performance(counted), _performance(smooth), along(slope))


def smooth_performance(box: Box, point: Array, batch: Batch, risk: Risk) -> Performance:
    """What `slopes` gives the gradient of."""

    def of_loop(own: tuple[Loop, Array]) -> Terms:
        smooth, _ = _terms(*own, box.setting(point), batch.streams, risk)
        return jax.tree.map(lambda x: x.mean(axis=0), smooth)

    groups = zip(batch.loops, batch.unfished, strict=True)
    return _performance([lax.map(of_loop, own) for own in groups])


def _automatic(run: Run, point: Array) -> tuple[Terms, Terms, Terms]:
    """Forward mode keeps no record of the years, and passes through a rule's own while loops."""

    def with_values(point: Array) -> tuple[Terms, tuple[Terms, Terms]]:
        smooth, counted = run(point)
        return smooth, (counted, smooth)

    slope, values = jax.jacfwd(with_values, has_aux=True)(point)
    return *values, slope


def _differences(run: Run, point: Array) -> tuple[Terms, Terms, Terms]:
    """Central differences on the same draws, which also see a jump in a rule."""
    size = len(point)
    steps = _HALF_WIDTH * jnp.eye(size, dtype=point.dtype)
    ups, downs = jnp.minimum(point[None] + steps, 1), jnp.maximum(point[None] - steps, 0)
    smooth, counted = jax.vmap(run)(jnp.concatenate([ups, downs, point[None]]))
    widths = jnp.diag(ups - downs)
    divide = jax.vmap(jnp.divide, out_axes=-1)
    slope = jax.tree.map(lambda x: divide(x[:size] - x[size:-1], widths), smooth)
    return *jax.tree.map(lambda x: x[-1], (counted, smooth)), slope


def _terms(
    loop: Loop, unfished: Array, setting: PyTree, streams: Stream, risk: Risk
) -> tuple[Terms, Terms]:
    """The smooth and the counted terms of each replicate. One that fails is a collapse."""

    def one(number: Array, unfished: Array) -> tuple[Terms, Terms]:
        path = replicate(loop, setting, replace(streams, replicate=number))[1]
        sound = jnp.isfinite(sum(path[:3])).all()
        tac, catch, biomass = (
            jnp.where(sound, series[loop.burn_in :], worst)
            for series, worst in zip(path[:3], (loop.limit, 0, 0), strict=True)
        )
        smooth, counted = (tally(tac, biomass, loop.limit, soft) for soft in (True, False))
        return (
            Terms(catch.mean(), *smooth.ratio(risk, unfished)),
            Terms(catch.mean(), *counted.ratio(risk, unfished)),
        )

    return jax.vmap(one)(streams.replicate, unfished)


def _performance(groups: list[Terms]) -> Performance:
    risks = [own.numerators / jnp.maximum(own.denominator, 1e-6)[:, None] for own in groups]
    return Performance(
        jnp.concatenate([own.catch for own in groups]).mean(),
        jnp.concatenate([own.ravel() for own in risks]),
    )
