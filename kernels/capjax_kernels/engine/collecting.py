"""Jobs that keep every replicate's result."""

from functools import partial

import jax
import numpy as np
from jaxtyping import PyTree

from capjax_kernels.engine.blocks import Blocks, Model
from capjax_kernels.engine.dispatch import Job
from capjax_kernels.engine.folding import fold
from capjax_kernels.engine.plan import Plan, Span
from capjax_kernels.stream import seed_key


def collect(model: Model, inputs: PyTree, plan: Plan) -> PyTree:
    """Runs ``model(inputs, stream)`` for each replicate, and stacks the results as NumPy arrays.

    Example:
        >>> def survey(biomass, stream):
        ...     return biomass * stream.lognormal("error", cv=0.2)
        >>> collect(survey, 1000.0, Plan(replicates=5, seed=1)).shape
        (5,)
    """
    return join(Job(_Replicates, model, (inputs, seed_key(plan.seed))), plan)


def join(job: Job, plan: Plan) -> PyTree:
    """Puts the results of the spans end to end, without the rows that filled their blocks."""
    return fold(job, plan, partial(_append, plan))


class _Replicates(Blocks):
    def __call__(self, shared: PyTree, own: tuple[Span, None]) -> PyTree:
        (inputs, key), (span, _) = shared, own
        return self.stack(
            span, lambda block: self.replicate(inputs, key, self.numbers(span, block))
        )


def _append(plan: Plan, joined: PyTree | None, span: Span, part: PyTree) -> PyTree:
    if joined is None:
        joined = jax.tree.map(lambda x: np.zeros((plan.replicates, *x.shape[1:]), x.dtype), part)
    rows = slice(span.start - plan.first, span.stop - plan.first)
    for whole, piece in zip(jax.tree.leaves(joined), jax.tree.leaves(part), strict=True):
        whole[rows] = piece[: span.stop - span.start]
    return joined
