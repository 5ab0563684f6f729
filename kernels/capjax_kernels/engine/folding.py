"""Gathering a job's results call by call, with progress and checkpoints."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from jaxtyping import PyTree

from capjax_kernels.engine.dispatch import Job, dispatch, outline
from capjax_kernels.engine.early_checkpoints import migrated
from capjax_kernels.engine.plan import Checkpoints, Plan, Span
from capjax_kernels.engine.program import spans_processes
from capjax_kernels.engine.tracing import Trace

Add = Callable[[PyTree | None, Span, PyTree], PyTree]
"""``add(total, span, result)``, which folds in a span of replicates. The first total is None."""


def fold(job: Job, plan: Plan, add: Add) -> PyTree:
    """Folds ``state = add(state, span, result)`` over the job, from None.

    The state must be a tree of NumPy arrays with the structure of a result.
    """
    resumable = None
    if plan.checkpoints is not None and (program := outline(job, plan)).fingerprint is not None:
        resumable = _Resumable(job, plan, plan.checkpoints, program)
    done, state = (0, None) if resumable is None else resumable.restore()
    if done == plan.replicates > 0:
        return state
    rest = plan._replace(first=plan.first + done, replicates=plan.replicates - done)
    for call in dispatch(job, rest):
        for span, result in call:
            state, done = add(state, span, result), span.stop - plan.first
        if resumable is not None:
            resumable.keep(done, state)
        if plan.progress is not None:
            plan.progress(done, plan.replicates)
    return state


class _Resumable:
    """A job's checkpoint, filed under a hash of its traced program, constants and inputs."""

    def __init__(self, job: Job, plan: Plan, checkpoints: Checkpoints, program: Trace) -> None:
        self._plan, self._checkpoints = plan, checkpoints
        self._early = partial(migrated, job, plan, checkpoints, program.foreign)
        self._structure: Any = jax.tree.structure(program.traced.out_info)
        digest = hashlib.sha256(f"{program.fingerprint} {plan.first} {plan.replicates}".encode())
        for leaf in map(np.asarray, jax.tree.leaves((job.shared, job.rows))):
            digest.update(f"{leaf.dtype}{leaf.shape}".encode() + leaf.tobytes())
        self._key = digest.hexdigest()[:32]

    def restore(self) -> tuple[int, PyTree | None]:
        """The replicates done and their state."""
        saved = self._checkpoints.load(self._key) or self._early()
        done = int(saved[0]) if len(saved) == 1 + self._structure.num_leaves else 0
        if spans_processes(self._plan.devices or tuple(jax.devices())):
            cause = "Every process must see the same checkpoint folder."
            multihost_utils.assert_equal(np.uint32(done), cause)
        return done, jax.tree.unflatten(self._structure, saved[1:]) if done else None

    def keep(self, done: int, state: PyTree) -> None:
        """Saves the state if the job has finished, or if it is time."""
        if done == self._plan.replicates or self._checkpoints.due():
            self._checkpoints.save(self._key, [np.asarray(done), *jax.tree.leaves(state)])
