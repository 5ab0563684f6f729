"""Jobs whose rows take different numbers of steps, such as optimisations."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int32, PyTree

from capjax_kernels.engine.blocks import Blocks
from capjax_kernels.engine.collecting import join
from capjax_kernels.engine.dispatch import Job
from capjax_kernels.engine.plan import Plan, Span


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


def iterate_rows(iteration: Iteration, shared: PyTree, rows: PyTree, plan: Plan) -> PyTree:
    """Runs the loop for each row along the first axis of `rows`, which sets the job's size.

    A vmapped while loop would hold a whole block until its slowest row ends. Here a block is a set
    of lanes, and a lane whose row has ended takes the next row that is waiting.
    """
    plan = plan._replace(first=0, replicates=len(jax.tree.leaves(rows)[0]))
    return join(Job(_Lanes, iteration, shared, rows), plan)


class _Queue(NamedTuple):
    """Each lane's row, and the states of all rows. A lane past the last row is idle."""

    lanes: Int32[Array, " lane"]
    states: PyTree


class _Lanes(Blocks):
    def __call__(self, shared: PyTree, own: tuple[Span, PyTree]) -> PyTree:
        span, rows = own
        count = (span.stop - span.start).astype(jnp.int32)
        iteration: Iteration = self.function

        def take(tree: PyTree, numbers: Array) -> PyTree:
            return jax.tree.map(lambda leaf: leaf[jnp.minimum(numbers, count - 1)], tree)

        def advance(queue: _Queue) -> _Queue:
            lanes = queue.lanes
            step = jax.vmap(iteration.step, (None, 0, 0))
            stepped, ended = step(shared, *take((rows, queue.states), lanes))
            busy = lanes < count
            slots = jnp.where(busy, lanes, self.size * self.count)
            states = jax.tree.map(
                lambda kept, new: kept.at[slots].set(new, mode="drop"), queue.states, stepped
            )
            free = ended & busy
            return _Queue(
                jnp.where(free, lanes.max() + free.cumsum(dtype=jnp.int32), lanes), states
            )

        first = _Queue(
            jnp.arange(self.size, dtype=jnp.int32),
            jax.vmap(iteration.start, (None, 0))(shared, rows),
        )
        states = lax.while_loop(lambda queue: queue.lanes.min() < count, advance, first).states

        finish = jax.jit(jax.vmap(iteration.finish, (None, 0, 0)))
        whole = Span(jnp.uint32(0), span.stop - span.start)
        return self.stack(
            span,
            lambda block: finish(
                shared, *take((rows, states), self.numbers(whole, block).astype(jnp.int32))
            ),
        )
