"""The replicate engine: random streams, vmap, blocks, devices, progress and summaries.

A model is a pure function ``model(inputs, stream)`` of one replicate. `replicate` is the pure
function over many, for use under JAX's transformations. `collect` and `summarise` run a job of any
size from the host. They compile a model once for each traced program and shape of inputs, so put
numbers that change in `inputs`, and what changes its structure in their static fields.
"""

from capjax_kernels.engine.collecting import collect
from capjax_kernels.engine.distribution import BINS, Distribution, Grid
from capjax_kernels.engine.iterating import Iteration, iterate_rows
from capjax_kernels.engine.plan import Plan
from capjax_kernels.engine.replicating import replicate
from capjax_kernels.engine.summarising import ReplicateError, summarise

__all__ = [
    "BINS",
    "Distribution",
    "Grid",
    "Iteration",
    "Plan",
    "ReplicateError",
    "collect",
    "iterate_rows",
    "replicate",
    "summarise",
]
