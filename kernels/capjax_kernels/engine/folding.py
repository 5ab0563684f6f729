"""Gathering a job's results call by call, with progress and checkpoints."""

import hashlib
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from jaxtyping import PyTree

from capjax_kernels.engine.dispatch import Job, dispatch
from capjax_kernels.engine.plan import Checkpoints, Plan, Span
from capjax_kernels.engine.program import spans_processes

Add = Callable[[PyTree | None, Span, PyTree], PyTree]

_PROBE_REPLICATES = 16


def fold(job: Job, plan: Plan, add: Add) -> PyTree:
    """Folds ``state = add(state, span, result)`` over the job, from None.

    The state must be a tree of NumPy arrays with the structure of a result.
    """
    resumable = None if plan.checkpoints is None else _Resumable(job, plan, plan.checkpoints)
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
    """A job's checkpoint, filed under a hash of its inputs.

    No hash can tell whether the model is still the same. So a checkpoint also holds the totals of
    the job's first few replicates, and is used only if they come out again.
    """

    def __init__(self, job: Job, plan: Plan, checkpoints: Checkpoints) -> None:
        self._job, self._plan, self._checkpoints = job, plan, checkpoints
        name = getattr(job.function, "__name__", "")
        identity = (name, plan.first, plan.replicates, jnp.result_type(plan.dtype).name)
        digest = hashlib.sha256(repr(identity).encode())
        for leaf in map(np.asarray, jax.tree.leaves((job.shared, job.rows))):
            digest.update(repr(leaf.shape).encode() + leaf.tobytes())
        self._key = digest.hexdigest()[:32]
        self._probe = np.empty(0)

    def restore(self) -> tuple[int, PyTree | None]:
        """The replicates done and their state."""
        saved = self._checkpoints.load(self._key)
        few = min(self._plan.replicates, self._plan.block, _PROBE_REPLICATES)
        (((_, first), *_),) = dispatch(self._job, self._plan._replace(replicates=few))
        leaves, structure = jax.tree.flatten(first)
        own = [leaf[:few] if self._job.kind.keeps_rows else leaf for leaf in leaves]
        self._probe = np.array([np.sum(leaf, where=np.isfinite(leaf), dtype=float) for leaf in own])
        same = (
            saved is not None
            and len(saved) == 2 + len(leaves)
            and saved[1].shape == self._probe.shape
            and np.allclose(saved[1], self._probe, rtol=1e-6, atol=0)
        )
        done = int(saved[0]) if saved is not None and same else 0
        if spans_processes(self._plan.devices or tuple(jax.devices())):
            cause = "Every process must see the same checkpoint folder."
            multihost_utils.assert_equal(np.uint32(done), cause)
        return done, jax.tree.unflatten(structure, saved[2:]) if saved and done else None

    def keep(self, done: int, state: PyTree) -> None:
        """Saves the state if the job has finished, or if it is time."""
        if done == self._plan.replicates or self._checkpoints.due():
            arrays = [np.asarray(done), self._probe, *jax.tree.leaves(state)]
            self._checkpoints.save(self._key, arrays)
