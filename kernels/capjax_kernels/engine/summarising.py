"""Jobs that keep only each quantity's distribution, so that memory does not grow with them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, PyTree

from capjax_kernels.engine.blocks import Blocks, Model
from capjax_kernels.engine.collecting import collect
from capjax_kernels.engine.dispatch import Job
from capjax_kernels.engine.distribution import BINS, JUST_ABOVE_ZERO, Distribution, Grid
from capjax_kernels.engine.folding import fold
from capjax_kernels.engine.plan import Plan, Span
from capjax_kernels.engine.program import cast
from capjax_kernels.engine.storing import stored_shapes
from capjax_kernels.engine.tracing import as_one_call, jit, trace
from capjax_kernels.stream import Stream, seed_key
from capjax_kernels.types import Data

_PILOT_REPLICATES = 4096


class ReplicateError(ArithmeticError):
    """A replicate gave NaN or infinity."""


@as_one_call()
def summarise(model: Model, inputs: PyTree, plan: Plan, grid: Grid | None = None) -> PyTree:
    """Runs ``model(inputs, stream)`` for each replicate, and gives a Distribution for each result.

    Args:
        grid: The bins for every result, as two numbers. By default each element gets its own,
            twice as wide as the range of the first 4,096 replicates.

    Raises:
        ReplicateError: Naming the first replicate whose result is not finite.

    Example:
        >>> def survey(biomass, stream):
        ...     return biomass * (1 + 0.2 * stream.normal("error"))
        >>> round(float(summarise(survey, 1000.0, Plan(100_000)).quantile(0.05)), -1)
        670.0
    """
    arguments = cast(inputs, plan.dtype), _any_stream(plan.dtype)
    shapes = stored_shapes(
        model, arguments, lambda: trace(jit, (model,), arguments).traced.out_info
    )
    grids = jax.tree.map(
        lambda x: Grid(*(np.full(x.shape, edge, float) for edge in grid or (0, 1))), shapes
    )
    if grid is None:
        pilot = plan._replace(replicates=min(plan.replicates, _PILOT_REPLICATES), progress=None)
        grids = jax.tree.map(_covering, _run(model, inputs, grids, pilot))
    return _run(model, inputs, grids, plan)


class _Tally(NamedTuple):
    total: Data
    squares: Data
    minimum: Data
    maximum: Data
    counts: Data


class _Tallies(Blocks):
    keeps_rows = False

    def __call__(self, shared: PyTree, own: tuple[Span, None]) -> PyTree:
        (inputs, key, grids), (span, _) = shared, own

        def step(block: Array, tallies: PyTree) -> PyTree:
            numbers = self.numbers(span, block)
            fresh = numbers - numbers[0] == jnp.arange(self.size, dtype=numbers.dtype)
            return jax.tree.map(
                lambda values, grid, tally: _add(tally, values, fresh, grid),
                self.replicate(inputs, key, numbers),
                grids,
                tallies,
            )

        shapes = self._model.eval_shape(inputs, _any_stream(self.dtype))
        return self.loop(span, step, jax.tree.map(self._empty, shapes))

    def _empty(self, like: jax.ShapeDtypeStruct) -> _Tally:
        zero = jnp.zeros(like.shape, self.dtype)
        slots = 0 if like.dtype == bool else BINS + 2
        counts = jnp.zeros((*like.shape, slots), jnp.int32)
        return _Tally(zero, zero, zero + jnp.inf, zero - jnp.inf, counts)


def _any_stream(dtype: DTypeLike) -> Stream:
    return Stream(np.zeros(2, np.uint32), np.uint32(0), jnp.result_type(dtype))


def _add(tally: _Tally, values: Array, fresh: Bool[Array, " block"], grid: Grid) -> _Tally:
    """Adds a block, whose replicates are `fresh` unless they only fill it up."""
    values = jnp.moveaxis(values, 0, -1).astype(tally.total.dtype)
    offsets = jnp.where(jnp.broadcast_to(fresh, values.shape), values - grid.low[..., None], 0)
    counts, elements = tally.counts, tally.total.size

    def slots(element: tuple[Array, ...]) -> Array:
        row, own, low, width = element
        bins = jnp.clip(jnp.floor((own - low) / width), -1, BINS).astype(jnp.int32)
        return jnp.where(fresh, row * (BINS + 2) + bins + 1, tally.counts.size)

    if counts.size:
        # Outside a loop, XLA works the slots out one by one, in the scatter's flat order.
        rows = jnp.arange(elements, dtype=jnp.int32), values.reshape(elements, -1)
        found = lax.map(slots, (*rows, grid.low.ravel(), grid.width.ravel()))
        counts = counts.ravel().at[found].add(1, mode="drop").reshape(counts.shape)
    return _Tally(
        tally.total + offsets.sum(-1),
        tally.squares + jnp.square(offsets).sum(-1),
        jnp.minimum(tally.minimum, values.min(-1)),
        jnp.maximum(tally.maximum, values.max(-1)),
        counts,
    )


def _run(model: Model, inputs: PyTree, grids: PyTree, plan: Plan) -> PyTree:
    def add(whole: PyTree | None, span: Span, part: PyTree) -> PyTree:
        part = jax.tree.map(lambda x: x.astype(np.int64 if x.dtype.kind == "i" else float), part)
        if not all(np.isfinite(tally.total).all() for tally in jax.tree.leaves(part, _is_tally)):
            raise _not_finite(model, inputs, plan, span)
        return part if whole is None else jax.tree.map(_merge, whole, part, is_leaf=_is_tally)

    tallies = fold(Job(_Tallies, model, (inputs, seed_key(plan.seed), grids)), plan, add)
    return jax.tree.map(
        lambda tally, grid: Distribution(plan.replicates, grid, *tally),
        tallies,
        grids,
        is_leaf=_is_tally,
    )


def _merge(first: _Tally, second: _Tally) -> _Tally:
    return _Tally(
        first.total + second.total,
        first.squares + second.squares,
        np.minimum(first.minimum, second.minimum),
        np.maximum(first.maximum, second.maximum),
        first.counts + second.counts,
    )


def _is_tally(node: object) -> bool:
    return isinstance(node, _Tally)


def _covering(pilot: Distribution) -> Grid:
    """A grid around the pilot's range.

    Where that starts at 0, the grid starts just above, so that the replicates at 0 (an exhausted
    stock) stand apart and their quantiles are 0 exactly.
    """
    if not pilot.counts.size:
        return pilot.grid
    spread = np.where(pilot.maximum > pilot.minimum, pilot.maximum - pilot.minimum, 1.0)
    low = pilot.minimum - spread / 2
    return Grid(
        np.where(pilot.minimum < 0, low, np.maximum(low, JUST_ABOVE_ZERO)), 2 * spread / BINS
    )


def _not_finite(model: Model, inputs: PyTree, plan: Plan, span: Span) -> ReplicateError:
    again = plan._replace(
        first=span.start, replicates=span.stop - span.start, progress=None, checkpoints=None
    )
    for path, values in jax.tree.leaves_with_path(collect(model, inputs, again)):
        for replicate, *element in np.argwhere(~np.isfinite(values)).tolist():
            quantity = f"{jax.tree_util.keystr(path, simple=True) or 'its result'}{element or ''}"
            return ReplicateError(f"replicate {span.start + replicate}: {quantity} is not finite")
    return ReplicateError(f"the sum over replicates {span.start} to {span.stop - 1} overflows")
