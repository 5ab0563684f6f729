"""The loop in which a device works through a queue of rows, a fixed number at a time."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int32, PyTree

from capjax_kernels.engine.blocks import Blocks
from capjax_kernels.engine.plan import Span


class Iteration(NamedTuple):
    """A loop over one row. Each function takes what all rows share, the row, and the state if any.

    Attributes:
        start: Gives the first state.
        step: Gives the next state, and whether it is the last.
        finish: Gives the row's result from its last state.
    """

    start: Callable[[Any, Any], PyTree]
    step: Callable[[Any, Any, Any], tuple[PyTree, Array]]
    finish: Callable[[Any, Any, Any], PyTree]


class Loop(NamedTuple):
    """An iteration in so many lanes, which stops once no more than `spare` of them are busy."""

    iteration: Iteration
    lanes: int
    spare: int = 0


class _Queue(NamedTuple):
    """Each lane's row, and the packed states of all rows. A lane past the last row is idle."""

    lanes: Int32[Array, " lane"]
    states: list[Array]
    turn: Int32[Array, ""]


class Lanes(Blocks):
    """Gives each row's result, and the turn of the loop in which it ended: 0 if it did not."""

    def __call__(self, shared: PyTree, own: tuple[Span, PyTree]) -> PyTree:
        """The result of one device's span and rows."""
        span, rows = own
        count = (span.stop - span.start).astype(jnp.int32)
        iteration, width, spare = self.function
        length = self.size * self.count
        first = jax.vmap(iteration.start, (None, 0))(shared, rows), jnp.zeros(length, jnp.int32)
        packed_rows = _pack(rows)

        def take(states: list[Array], numbers: Array) -> tuple[PyTree, PyTree, Array]:
            row, state = jax.tree.map(
                lambda leaf: leaf.at[jnp.minimum(numbers, count - 1)].get(mode="clip"),
                (packed_rows, states),
            )
            return _unpack(row, rows), *_unpack(state, first)

        def advance(queue: _Queue) -> _Queue:
            lanes, turn = queue.lanes, queue.turn + 1
            row, state, _ = take(queue.states, lanes)
            stepped, ended = jax.vmap(iteration.step, (None, 0, 0))(shared, row, state)
            busy = lanes < count
            states = [
                kept.at[jnp.where(busy, lanes, length)].set(new, mode="drop")
                for kept, new in zip(
                    queue.states, _pack((stepped, jnp.where(ended, turn, 0))), strict=True
                )
            ]
            free = ended & busy
            lanes = jnp.where(free, lanes.max() + free.cumsum(dtype=jnp.int32), lanes)
            return _Queue(lanes, states, turn)

        queue = _Queue(jnp.arange(width, dtype=jnp.int32), _pack(first), jnp.int32(0))
        states = lax.while_loop(lambda q: jnp.sum(q.lanes < count) > spare, advance, queue).states

        @jax.jit
        def finish(block: Array) -> PyTree:
            numbers = self.numbers(Span(jnp.uint32(0), span.stop - span.start), block)
            row, state, turn = take(states, numbers.astype(jnp.int32))
            return jax.vmap(iteration.finish, (None, 0, 0))(shared, row, state), turn

        return self.stack(span, finish)


def _pack(tree: PyTree) -> list[Array]:
    """The leaves side by side, in a matrix for each dtype.

    XLA compiles and runs a kernel for every array that is read or written by row, so few arrays are
    faster.
    """
    groups: dict[Any, list[Array]] = {}
    for leaf in jax.tree.leaves(tree):
        groups.setdefault(leaf.dtype, []).append(leaf.reshape(len(leaf), math.prod(leaf.shape[1:])))
    return [jnp.concatenate(group, axis=1) for group in groups.values()]


def _unpack(matrices: list[Array], like: PyTree) -> PyTree:
    by_dtype = {matrix.dtype: matrix for matrix in matrices}
    used = dict.fromkeys(by_dtype, 0)

    def cut(leaf: Array) -> Array:
        matrix, start = by_dtype[leaf.dtype], used[leaf.dtype]
        used[leaf.dtype] += math.prod(leaf.shape[1:])
        return lax.slice_in_dim(matrix, start, used[leaf.dtype], axis=1).reshape(
            len(matrix), *leaf.shape[1:]
        )

    return jax.tree.map(cut, like)
