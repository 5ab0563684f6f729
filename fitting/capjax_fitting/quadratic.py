"""The small quadratic programmes inside a constrained Newton step, in a form that vmaps."""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from capjax_fitting.precision import dot

_FEW = 4


def positive_inverse(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """The inverse of a symmetric matrix, whose diagonal is first raised to make it definite.

    Gauss-Jordan elimination, with each pivot replaced by its size. A positive definite matrix is
    left as it is. Unlike a call to LAPACK, this fuses across a batch.
    """
    indices = jnp.arange(len(matrix))
    diagonal = jnp.where(indices[:, None] == indices[None, :], matrix, 0).sum(axis=0)
    smallest = jnp.finfo(matrix.dtype).eps * jnp.abs(diagonal) + 1e-30

    def sweep(k: Array, swept: Array) -> Array:
        column = jnp.where(indices == k, -1, swept[k])
        pivot = jnp.maximum(jnp.abs(swept[k, k]), smallest[k])
        rest = (indices != k)[:, None] & (indices != k)[None, :]
        return jnp.where(rest, swept, 0) - jnp.outer(column, column) / pivot

    return -lax.fori_loop(0, len(matrix), sweep, matrix, unroll=len(matrix) <= _FEW)


class _Solution(NamedTuple):
    rounds: Array
    working: Bool[Array, " m"]
    settled: Array
    step: Float[Array, " n"]
    multipliers: Float[Array, " m"]


def minimise(
    hessian: Float[Array, "n n"],
    gradient: Float[Array, " n"],
    slack: Float[Array, " m"],
    normals: Float[Array, "m n"],
    guess: Float[Array, " m"],
) -> tuple[Float[Array, " n"], Float[Array, " m"]]:
    """Minimises g'd + d'Hd / 2 subject to slack + normals d >= 0, for a step and its multipliers.

    An active-set method that starts from a `guess` of the multipliers, and each round drops the
    constraint that pulls hardest or adds the one most violated. Stiff springs, loaded with the
    guess, hold the working constraints, so repeated or conflicting ones need no special care.
    """
    lengths = jnp.sqrt(jnp.sum(normals**2, axis=1))
    lengths = jnp.where(lengths > 0, lengths, 1)
    normals, slack = normals / lengths[:, None], slack / lengths
    guess = guess * lengths
    stiffness = jnp.finfo(hessian.dtype).eps ** -0.4 * (jnp.abs(hessian).max() + 1e-6)
    outers = normals.T[:, None] * normals.T[None]

    def solve(last: _Solution) -> _Solution:
        springs = jnp.where(last.working, stiffness, 0)
        inverse = positive_inverse(hessian + dot(outers, springs))
        force = dot(jnp.where(last.working, guess - springs * slack, 0), normals) - gradient
        step = _combine(inverse, force)
        left = slack + _combine(normals.T, step)
        multipliers = jnp.where(last.working, guess - springs * left, 0)
        shortfall = jnp.where(last.working, 0, left)
        pull = multipliers.min()
        faults = jnp.where(pull < 0, multipliers, shortfall)
        worst = jnp.where(pull < 0, pull, shortfall.min())
        settled = ~(worst < 0)
        working = last.working ^ ((faults == worst) & ~settled)
        return _Solution(last.rounds + 1, working, settled, step, multipliers)

    touching = (guess > 0) | (jnp.abs(slack) < 1e-6)
    first = _Solution(jnp.int32(0), touching, jnp.bool_(False), 0 * gradient, jnp.zeros_like(slack))
    best = lax.while_loop(lambda s: ~s.settled & (s.rounds < 2 * len(gradient) + 6), solve, first)
    return best.step, jnp.maximum(best.multipliers, 0) / lengths


def _combine(rows: Float[Array, "n k"], weights: Float[Array, " n"]) -> Float[Array, " k"]:
    """weights @ rows. For a few rows a batch of products costs more than the sum written out."""
    if len(rows) > _FEW:
        return dot(weights, rows)
    return reduce(jnp.add, map(jnp.multiply, rows, weights))
