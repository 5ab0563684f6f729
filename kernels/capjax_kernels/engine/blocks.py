"""What a device does with its span: one vmapped block after another."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, PyTree, UInt32

from capjax_kernels.engine.plan import Plan, Span
from capjax_kernels.engine.tracing import jit
from capjax_kernels.stream import Stream

Model = Callable[[Any, Stream], PyTree]
"""``model(inputs, stream)``, which gives the results of one replicate."""


@dataclass(frozen=True)
class Blocks(ABC):
    """The static part of a job."""

    keeps_rows: ClassVar[bool] = True
    """Whether a span's result has a row for each replicate."""

    function: Any
    size: int
    count: int
    dtype: Any

    @classmethod
    def of(cls, function: Any, plan: Plan) -> Self:
        """The blocks in which `plan` runs `function`."""
        return cls(function, plan.block, plan.blocks_per_call, jnp.result_type(plan.dtype))

    @abstractmethod
    def __call__(self, shared: PyTree, own: tuple[Span, PyTree]) -> PyTree:
        """The result of one device's span and rows."""

    def numbers(self, span: Span, block: UInt32[Array, ""]) -> UInt32[Array, " size"]:
        """The replicates of a block. The last block repeats the span's last one to fill up."""
        numbers = span.start + block * self.size + jnp.arange(self.size, dtype=jnp.uint32)
        return jnp.minimum(numbers, span.stop - 1)

    def replicate(self, inputs: PyTree, key: Array, numbers: UInt32[Array, " size"]) -> PyTree:
        """The model's results for a block."""
        model = self._model
        return jax.vmap(lambda number: model(inputs, Stream(key, number, self.dtype)))(numbers)

    @cached_property
    def _model(self) -> Any:
        """The function under a jit, so that a program traces it once."""
        return jit(self.function)

    def loop(self, span: Span, step: Callable[[Array, PyTree], PyTree], initial: PyTree) -> PyTree:
        """Folds `step` over the span's blocks. Their number is not compiled in."""
        blocks = (span.stop - span.start + (self.size - 1)) // self.size
        return lax.fori_loop(jnp.uint32(0), blocks, step, initial)

    def stack(self, span: Span, run: Callable[[Array], PyTree]) -> PyTree:
        """The results of `run` for each of the span's blocks, end to end."""

        def store(block: Array, results: PyTree) -> PyTree:
            return jax.tree.map(
                lambda kept, new: lax.dynamic_update_index_in_dim(kept, new, block, 0),
                results,
                run(block),
            )

        shapes = jax.eval_shape(run, jnp.uint32(0))
        empty = jax.tree.map(lambda x: jnp.zeros((self.count, *x.shape), x.dtype), shapes)
        return jax.tree.map(lambda x: lax.collapse(x, 0, 2), self.loop(span, store, empty))
