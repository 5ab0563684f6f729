"""What Newton's method needs to know of one point, as vectors and matrices."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, PyTree

from capjax_fitting.derivatives import first_two


class Local(NamedTuple):
    """A problem near one point. Constraints are slack >= 0; the Hessian is the Lagrangian's."""

    position: Float[Array, " n"]
    value: Float[Array, ""]
    gradient: Float[Array, " n"]
    hessian: Float[Array, "n n"]
    slack: Float[Array, " m"]
    jacobian: Float[Array, "m n"]


def flattened(
    position: PyTree,
    gradient: PyTree,
    *,
    value: Array | None = None,
    hessian: PyTree = None,
    slack: Array | None = None,
    jacobian: PyTree = None,
    value_fn: Callable[..., Array] | None = None,
    **others: Any,
) -> Local:
    """The point that an update's arguments describe, with the leaves of `position` end to end."""
    flat, unravel = ravel_pytree(position)
    if value_fn is not None and (value is None or hessian is None):
        names = inspect.signature(value_fn).parameters
        own = {name: given for name, given in others.items() if name in names}
        found, _, curvature = first_two(lambda x: value_fn(unravel(x), **own), flat)
        value = found if value is None else value
        hessian = curvature if hessian is None else hessian
    if value is None or hessian is None or position is None:
        raise TypeError(
            "Newton's update needs the parameters, and either value_fn= or value= and hessian="
        )
    if (slack is None) != (jacobian is None):
        raise TypeError("Newton's update needs both slack= and jacobian= of the constraints")
    sizes = [jnp.size(leaf) for leaf in jax.tree.leaves(position)]
    slack = flat[:0] if slack is None else jnp.ravel(slack)
    return Local(
        flat,
        jnp.asarray(value, flat.dtype),
        ravel_pytree(gradient)[0],
        _matrix(hessian, sizes, sizes),
        slack,
        jnp.zeros((0, len(flat)), flat.dtype)
        if jacobian is None
        else _matrix(jacobian, [len(slack)], sizes),
    )


def flat_bound(bound: PyTree, position: PyTree) -> Float[Array, " n"]:
    """A bound for each element of `position`, from one for the whole, a branch or a leaf."""

    def spread(limit: Any, branch: PyTree) -> PyTree:
        return jax.tree.map(lambda leaf: jnp.full_like(leaf, limit), branch)

    return ravel_pytree(jax.tree.map(spread, bound, position))[0]


def _matrix(derivatives: PyTree, heights: list[int], widths: list[int]) -> Array:
    """One matrix from the blocks that `jax.hessian` or `jax.jacobian` gives for a pytree."""
    leaves = jax.tree.leaves(derivatives)
    if len(leaves) == 1:
        return jnp.reshape(leaves[0], (sum(heights), sum(widths)))
    blocks = iter(leaves)
    return jnp.block([[jnp.reshape(next(blocks), (h, w)) for w in widths] for h in heights])
