"""A problem as a search sees it: a function on the search scale, and a row for each search."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree

from capjax_fitting.precision import dot
from capjax_fitting.problem import Problem, Terms, Values
from capjax_kernels.engine.tracing import jit

FEASIBLE = 1e-8
"""How far below 0 a constraint's slack may end."""


class Row(NamedTuple):
    """One search: its start and bounds on the search scale, and how often each unit counts."""

    start: Any
    weights: Any
    lower: Any
    upper: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Objective:
    """A problem's likelihood as a function on the search scale, in a form that jit takes."""

    data: PyTree
    scale: Any
    max_steps: Any
    tolerance: Any
    terms: Callable[[Values, Any], Terms] = field(metadata={"static": True})
    names: tuple[str, ...] = field(metadata={"static": True})
    logged: tuple[bool, ...] = field(metadata={"static": True})

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The objective of `problem`."""
        logged = tuple(problem.logged.tolist())
        return cls(
            problem.data,
            problem.scale,
            np.int32(problem.max_steps),
            problem.tolerance,
            problem.terms,
            problem.names,
            logged,
        )

    def values(self, position: Float[Array, " n"]) -> Values:
        """The parameters on their own scales, by name."""
        return {
            name: jnp.exp(position[i]) if self.logged[i] else position[i] * self.scale[i]
            for i, name in enumerate(self.names)
        }

    def __call__(self, position: Float[Array, " n"]) -> tuple[Array, Array]:
        """Each unit's NLL and slack. A model without constraints has no slacks."""
        nll, slack = self.terms(self.values(position), self.data)
        return nll, nll[:0] if slack is None else slack


def unit_terms(objective: Objective, position: Float[Array, " n"]) -> tuple[Array, Array]:
    """``objective(position)``, under the engine's jit, which keeps no trace of a user's code."""
    return jit(Objective.__call__)(objective, position)


def weighted(nll: Array, slack: Array, weights: Array) -> tuple[Array, Array]:
    """The total NLL, and the slacks with those of the units that do not count set to 1."""
    counted = weights > 0
    return dot(jnp.where(counted, nll, 0), weights), jnp.where(counted[: len(slack)], slack, 1)


def feasible(slack: Array) -> Array:
    """Whether all the constraints are met, if there are any."""
    return jnp.all(slack >= -FEASIBLE) if len(slack) else jnp.bool_(True)
