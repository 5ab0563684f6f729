"""The stages that the first release saved, which do not say what program made them."""

import hashlib
import warnings

import jax
import jax.numpy as jnp
import numpy as np

from capjax_kernels.engine.dispatch import Job, dispatch
from capjax_kernels.engine.plan import Checkpoints, Plan

_PROBE_REPLICATES = 16


def migrated(job: Job, plan: Plan, checkpoints: Checkpoints, foreign: bool) -> list[np.ndarray]:
    """The replicates done and the state of such a stage, or nothing.

    It is filed under the model's name and inputs, with the totals of its first replicates. Those
    must come out again. They cannot show a change to a user's model that is rare in its effect.
    """
    name = getattr(job.function, "__name__", "")
    identity = (name, plan.first, plan.replicates, jnp.result_type(plan.dtype).name)
    digest = hashlib.sha256(repr(identity).encode())
    for leaf in map(np.asarray, jax.tree.leaves((job.shared, job.rows))):
        digest.update(repr(leaf.shape).encode() + leaf.tobytes())
    if not (saved := checkpoints.load(digest.hexdigest()[:32])):
        return []
    few = min(plan.replicates, plan.block, _PROBE_REPLICATES)
    (((_, first), *_),) = dispatch(job, plan._replace(replicates=few))
    own = [leaf[:few] if job.kind.keeps_rows else leaf for leaf in jax.tree.leaves(first)]
    totals = np.array([np.sum(leaf, where=np.isfinite(leaf), dtype=float) for leaf in own])
    if saved[1].shape != totals.shape or not np.allclose(saved[1], totals, rtol=1e-6, atol=0):
        return []
    if foreign:
        warnings.warn(
            f"The checkpoint of {name or 'this model'} is from capjax 0.1, so only its first {few} "
            "replicates could be checked. If you have changed the model since, delete it.",
            stacklevel=2,
        )
    return [saved[0], *saved[2:]]
