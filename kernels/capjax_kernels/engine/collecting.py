"""Jobs that keep every replicate's result."""

from collections.abc import Iterable

import jax
import numpy as np
from jaxtyping import PyTree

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
    return join(dispatch(task, (inputs, seed_key(plan.seed)), plan), plan)


class _Replicates(Blocks):
    def __call__(self, shared: PyTree, span: Span) -> PyTree:
        inputs, key = shared
        return self.stack(
            span, lambda block: self.replicate(inputs, key, self.numbers(span, block))
        )


def join(parts: Iterable[tuple[Span, PyTree]], plan: Plan) -> PyTree:
    """Puts the results of the spans end to end, without the rows that filled their blocks."""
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
