"""Limits that managers put on a rule's TAC: on its yearly change, a cap and a minimum quota."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from capjax_kernels.types import Data


class Limits(NamedTuple):
    """The defaults limit nothing.

    Attributes:
        minimum: The least TAC in every year, also in those that the rule would close.
        cap: The largest TAC.
        change: The largest rise or fall, as a share of last year's TAC.
    """

    minimum: Float[Data, "..."] = 0.0
    cap: Float[Data, "..."] = float("inf")
    change: Float[Data, "..."] = float("inf")


def limit(advised: ArrayLike, last_tac: ArrayLike, limits: Limits) -> Float[Array, ""]:
    """The TAC after the limit on change, then the cap, then the minimum quota.

    The limit on change holds only between two years in which the rule gives more than the minimum.
    So it never keeps open a fishery that the rule closes, and never delays a reopening. Advice that
    is not finite stays so, for the loop to report. The gradient is finite with infinite limits.

    Example:
        >>> limits = Limits(minimum=25.0, cap=400.0, change=0.5)
        >>> limit(jnp.array([0.0, 50.0, 250.0, 900.0]), 300.0, limits).tolist()
        [25.0, 150.0, 250.0, 400.0]
    """
    advised, last_tac = jnp.asarray(advised), jnp.asarray(last_tac)
    held = (advised > limits.minimum) & (last_tac > limits.minimum) & jnp.isfinite(limits.change)
    step = last_tac * jnp.where(held, limits.change, 0)
    tac = jnp.where(held, jnp.clip(advised, last_tac - step, last_tac + step), advised)
    return jnp.where(jnp.isfinite(advised), jnp.clip(tac, limits.minimum, limits.cap), advised)


@dataclass(frozen=True)
class Limited:
    """A rule under limits, as a rule whose setting is ``(the rule's own setting, Limits)``.

    Two of these are equal if their rules are, so they share a compiled loop.
    """

    rule: Callable[[Any, Any, Array, Array], Any]

    def __call__(
        self, setting: tuple[Any, Limits], seen: Any, last_tac: Array, year: Array
    ) -> Float[Array, ""]:
        """The limited TAC."""
        own, limits = setting
        return limit(self.rule(own, seen, last_tac, year), last_tac, limits)
