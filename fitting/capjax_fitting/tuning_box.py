"""The bounds of a rule's parameters, as a map from the unit cube to the rule's settings."""

from dataclasses import dataclass, field
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree

from capjax_kernels.types import Data


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Box:
    """A parameter whose lower bound is positive is spread on a log scale, and any other evenly.

    Attributes:
        given: A setting of the rule. It holds the start, and all that is not tuned.
        tuned: The places of the tuned parameters among its leaves.
    """

    given: PyTree
    low: Float[Data, " parameter"]
    high: Float[Data, " parameter"]
    tuned: tuple[int, ...] = field(metadata={"static": True})

    @classmethod
    def of(cls, given: PyTree, low: PyTree, high: PyTree) -> Self:
        """From bounds that are shaped like the setting, with None for a part that is not tuned."""
        leaves = jax.tree.leaves(given)
        tree: Any = jax.tree.structure(given)
        lows, highs = (
            tree.flatten_up_to(jax.tree.broadcast(bound, given, is_leaf=lambda x: x is None))
            for bound in (low, high)
        )
        tuned = tuple(at for at, bound in enumerate(lows) if bound is not None)
        if not tuned or tuned != tuple(at for at, bound in enumerate(highs) if bound is not None):
            raise ValueError("give both bounds of each tuned parameter, and tune at least one")
        low, high = (
            np.concatenate([np.full(np.shape(leaves[at]), own[at], float).ravel() for at in tuned])
            for own in (lows, highs)
        )
        if not ((low == high) | ((low < high) & np.isfinite([low, high]).all(axis=0))).all():
            raise ValueError(f"bounds must be finite and in order, not {low} to {high}")
        return cls(given, low, high, tuned)

    def start(self) -> Float[Array, " parameter"]:
        """The point of the cube that is nearest to the given setting."""
        leaves = jax.tree.leaves(self.given)
        values = jnp.concatenate([jnp.ravel(leaves[at]) for at in self.tuned])
        low, high, start = map(
            self._scaled, (self.low, self.high, values.clip(self.low, self.high))
        )
        return jnp.where(low < high, (start - low) / (high - low), 0)

    def setting(self, point: Float[Array, " parameter"]) -> PyTree:
        """The setting at a point of the cube. Equal bounds hold a parameter, even at infinity."""
        free = self.low < self.high
        low, high = (jnp.where(free, self._scaled(bound), 0) for bound in (self.low, self.high))
        scaled, logged = low + point * (high - low), self.low > 0
        values = jnp.where(logged, jnp.exp(jnp.where(logged, scaled, 0)), scaled)
        values = jnp.where(free, values, self.low)
        leaves, tree = jax.tree.flatten(self.given)
        for at in self.tuned:
            own, values = jnp.split(values, [jnp.size(leaves[at])])
            leaves[at] = own.reshape(jnp.shape(leaves[at]))
        return jax.tree.unflatten(tree, leaves)

    def _scaled(self, values: Any) -> Array:
        return jnp.where(self.low > 0, jnp.log(values), values)
