"""The replicate engine: random streams, vmap, blocks, devices, progress and summaries.

A model is a pure function ``model(inputs, stream)`` of one replicate. `replicate` is the pure
function over many, for use under JAX's transformations. `collect` and `summarise` run a job of any
size from the host. They compile a model once for each traced program and shape of inputs, so put
numbers that change in `inputs`, and what changes its structure in their static fields.

`summarise` gives exact moments and probabilities, and quantiles from 16,384 bins, in about 0.3 MB
for each number in a result. On a CPU, blocks of replicates are sized for the cache, and one device
already uses every core. On other devices a block is doubled until its program would need a quarter
of the device's memory, up to 256 times. capjax's float32 matrix products ask for full precision,
since a recent GPU would otherwise keep three digits.

To make a model fast on a CPU:

- Choose `Plan.block` so that a block's arrays fit in the L2 cache, and lower `blocks_per_call` if
  one replicate is slow or its result is large.
- Keep time steps in a ``lax.scan``. Unrolled, a long chain of arithmetic runs at half speed.
- vmap puts replicates on the first axis, so a short last axis, such as ages, vectorises badly.
  Separate arrays, or a ``lax.scan`` over the short axis, put the replicates last.
- Do not build an array per replicate that could be a shared array times a number per replicate.
- Do not sort, since ``jnp.quantile`` is far slower than NumPy's.

While you work on a model, ``JAX_DISABLE_MOST_OPTIMIZATIONS=1`` about halves the time of a first
call, and makes later ones slower.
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
