"""The replicate engine: random streams, vmap, blocks, devices, progress and summaries.

A model is a pure function ``model(inputs, stream)`` of one replicate. It is compiled once for each
function object and shape of inputs, so define it at module level, and put what changes its
structure in static fields of `inputs`.
"""

from capjax_kernels.engine.collecting import collect
from capjax_kernels.engine.distribution import BINS, Distribution, Grid
from capjax_kernels.engine.iterating import Iteration, iterate_rows
from capjax_kernels.engine.plan import Plan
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
    "summarise",
]
