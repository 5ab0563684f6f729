"""What a caller tells the engine about a job."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from jax.typing import DTypeLike


class Checkpoints(Protocol):
    """A place to keep the state of jobs, so that an interrupted run can go on."""

    def load(self, key: str) -> list[np.ndarray] | None:
        """What was last saved under `key`, if anything."""

    def save(self, key: str, arrays: list[np.ndarray]) -> None:
        """Replaces that, whole or not at all."""

    def due(self) -> bool:
        """Whether it is time to save a job that has not finished."""


class Plan(NamedTuple):
    """A job for the engine. Only `replicates`, `first`, `seed` and `dtype` affect its result.

    Attributes:
        first: The number of the first replicate.
        dtype: The precision to which floating inputs are cast, and in which draws are made.
        devices: The devices that share the work; none means all that JAX finds.
        block: Replicates under one vmap on a CPU, where a block's arrays should fit in the L2
            cache. On other devices the engine enlarges it to suit their memory.
        blocks_per_call: Blocks that a device runs between two reports of progress.
        progress: Called with the replicates done and their total.
    """

    replicates: int
    seed: int = 0
    first: int = 0
    dtype: DTypeLike = float
    devices: tuple[Any, ...] = ()
    block: int = 4096
    blocks_per_call: int = 64
    progress: Callable[[int, int], None] | None = None
    checkpoints: Checkpoints | None = None


class Span(NamedTuple):
    """The replicates start, ..., stop - 1."""

    start: Any
    stop: Any
