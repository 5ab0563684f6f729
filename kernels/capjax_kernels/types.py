"""Names for annotations that all kernels share."""

from typing import TYPE_CHECKING, Any

from jax.typing import ArrayLike

# A field of a model's inputs: NumPy as the caller builds it, JAX once inside the kernel. No static
# type serves both, so checkers see Any.
if TYPE_CHECKING:
    Data = Any
else:
    Data = ArrayLike
