"""Jobs that keep every replicate's result."""

from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, PyTree

from capjax_kernels.engine.blocks import Blocks, Model
from capjax_kernels.engine.plan import Plan, Span, dispatch
from capjax_kernels.stream import seed_key


def collect(model: Model, inputs: PyTree, plan: Plan) -> PyTree:
    """Runs ``model(inputs, stream)`` for each replicate, and stacks the results as NumPy arrays.

    Example:
        >>> def survey(biomass, stream):
        ...     return biomass * stream.lognormal("error", cv=0.2)
        >>> collect(survey, 1000.0, Plan(replicates=5, seed=1)).shape
        (5,)
    """
    task = _Replicates.of(model, plan)
    return _join(dispatch(task, (inputs, seed_key(plan.seed)), plan), plan)


def map_rows(
    function: Callable[[Any, Any], PyTree], shared: PyTree, rows: PyTree, plan: Plan
) -> PyTree:
    """Runs ``function(shared, row)`` along the first axis of `rows`, which sets the job's size."""
    plan = plan._replace(first=0, replicates=len(jax.tree.leaves(rows)[0]))
    offsets = np.arange(plan.block * plan.blocks_per_call)

    def share(span: Span) -> PyTree:
        taken = np.minimum(int(span.start) + offsets, int(span.stop) - 1)
        return span, jax.tree.map(lambda leaf: np.asarray(leaf)[taken], rows)

    return _join(dispatch(_Rows.of(function, plan), shared, plan, share), plan)


class _Replicates(Blocks):
    def __call__(self, shared: PyTree, span: Span) -> PyTree:
        inputs, key = shared
        return _stack(
            self, span, lambda block: self.replicate(inputs, key, self.numbers(span, block))
        )


class _Rows(Blocks):
    def __call__(self, shared: PyTree, own: PyTree) -> PyTree:
        span, rows = own
        apply = jax.vmap(lambda row: jax.jit(self.function)(shared, row))

        def run(block: Array) -> PyTree:
            start = block * self.size
            return apply(
                jax.tree.map(lambda x: lax.dynamic_slice_in_dim(x, start, self.size), rows)
            )

        return _stack(self, span, run)


def _stack(blocks: Blocks, span: Span, run: Callable[[Array], PyTree]) -> PyTree:
    def store(block: Array, results: PyTree) -> PyTree:
        return jax.tree.map(
            lambda kept, new: lax.dynamic_update_index_in_dim(kept, new, block, 0),
            results,
            run(block),
        )

    shapes = jax.eval_shape(run, jnp.uint32(0))
    empty = jax.tree.map(lambda x: jnp.zeros((blocks.count, *x.shape), x.dtype), shapes)
    return jax.tree.map(lambda x: lax.collapse(x, 0, 2), blocks.loop(span, store, empty))


def _join(parts: Iterable[tuple[Span, PyTree]], plan: Plan) -> PyTree:
    joined = None
    for span, part in parts:
        if joined is None:
            joined = jax.tree.map(
                lambda x: np.empty((plan.replicates, *x.shape[1:]), x.dtype), part
            )
        for whole, piece in zip(jax.tree.leaves(joined), jax.tree.leaves(part), strict=True):
            whole[span.start - plan.first : span.stop - plan.first] = piece[
                : span.stop - span.start
            ]
    return joined
