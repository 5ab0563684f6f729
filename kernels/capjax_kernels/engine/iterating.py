"""Jobs whose rows take different numbers of steps, such as optimisations."""

import math
from typing import Any

import jax
import numpy as np
from jaxtyping import PyTree

from capjax_kernels.engine import dispatch, program
from capjax_kernels.engine.collecting import join
from capjax_kernels.engine.dispatch import Job
from capjax_kernels.engine.lanes import Iteration, Lanes, Loop
from capjax_kernels.engine.plan import Plan

__all__ = ["Iteration", "accelerated", "iterate_rows"]

_NARROW_LANES = 64
_NARROW_DEPTH = 16
_WIDE_DEPTH = 4
_STRAGGLERS = 1 / 8
_MEMORY_SHARE = 1 / 2


def iterate_rows(iteration: Iteration, shared: PyTree, rows: PyTree, plan: Plan) -> PyTree:
    """Runs the loop for each row along the first axis of `rows`, which sets the job's size.

    A vmapped while loop would hold a whole block until its slowest row ends. Here a block is a set
    of lanes, and a lane whose row has ended takes the next row that is waiting.

    An accelerator gets at most two programs. A wide one runs a large job until few lanes are busy,
    and a narrow one runs those last rows again, and any small job. A plan of more than one
    replicate sets the width in place of the rows, so that the jobs of one study share it.
    """
    count = len(jax.tree.leaves(rows)[0])
    if not accelerated(plan):
        job = Job(Lanes, Loop(iteration, plan.block), shared, rows)
        return join(job, plan._replace(first=0, replicates=count))[0]

    narrow = Job(Lanes, Loop(iteration, _NARROW_LANES), shared, rows)
    wide = _wide_loop(narrow, plan if plan.replicates > 1 else plan._replace(replicates=count))
    if wide.lanes <= 2 * _NARROW_LANES or count < wide.lanes / 2:
        return _in_calls(narrow, _NARROW_DEPTH, plan)[0]
    results, turns = _in_calls(narrow._replace(function=wide), _WIDE_DEPTH, plan)
    if len(left := np.flatnonzero(turns == 0)):
        again = narrow._replace(rows=_take(rows, left))
        late, _ = _in_calls(again, _NARROW_DEPTH, plan._replace(progress=None))
        for whole, part in zip(jax.tree.leaves(results), jax.tree.leaves(late), strict=True):
            whole[left] = part
    return results


def accelerated(plan: Plan) -> bool:
    """Whether the plan's devices have a memory of their own, as a GPU has."""
    return _memory(plan) is not None


def _wide_loop(narrow: Job, plan: Plan) -> Loop:
    """The loop with as many lanes as the plan's replicates keep busy, and the memory holds."""
    plan = plan._replace(devices=plan.devices or tuple(jax.devices()))
    limit = program.least_of_all(_memory(plan) or 0, plan.devices)
    probe = plan._replace(first=0, block=_NARROW_LANES * _NARROW_DEPTH, blocks_per_call=1)
    job = narrow._replace(shared=program.cast(narrow.shared, plan.dtype))
    use: Any = dispatch._compiled(job, probe).memory_analysis()
    needs = use.temp_size_in_bytes + use.output_size_in_bytes + use.argument_size_in_bytes
    most = max(int(_MEMORY_SHARE * limit / needs), 1)
    # In multiples of the narrow program, and such that the calls are equally full.
    wanted = plan.replicates / (len(plan.devices) * _WIDE_DEPTH * _NARROW_LANES)
    lanes = _NARROW_LANES * math.ceil(wanted / math.ceil(wanted / most))
    return Loop(narrow.function.iteration, lanes, int(lanes * _STRAGGLERS))


def _memory(plan: Plan) -> int | None:
    return program.memory_limit(dispatch._local(plan.devices or tuple(jax.devices())))


def _in_calls(job: Job, depth: int, plan: Plan) -> PyTree:
    """Runs `depth` rows to a lane. The engine enlarges no block that holds its whole job."""
    count, block = len(jax.tree.leaves(job.rows)[0]), job.function.lanes * depth
    size, parts = block * len(plan.devices or jax.devices()), []
    for done in range(0, count, size):
        rows = min(size, count - done)
        call = plan._replace(
            first=0, replicates=rows, block=block, blocks_per_call=1, progress=None
        )
        parts.append(join(job._replace(rows=_take(job.rows, slice(done, done + rows))), call))
        if plan.progress is not None:
            plan.progress(done + rows, count)
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *x: np.concatenate(x), *parts)


def _take(rows: PyTree, chosen: Any) -> PyTree:
    return jax.tree.map(lambda leaf: np.asarray(leaf)[chosen], rows)
