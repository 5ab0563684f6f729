"""The options with which XLA compiles for a CPU. They are private to it, and come and go."""

from functools import cache
from typing import Any

import jax

# By default XLA leaves half of an AVX-512 register empty, hands short reductions to a library that
# is slower at them than its own loops, copies the shifted parts of a scan's state every step, and
# splits loops over cores that are busy with other blocks.
_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
    "xla_cpu_copy_insertion_use_region_analysis": True,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}

# JAX's own switch for short jobs leaves these costly parts of compiling on.
_UNTUNED_OPTIONS = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
}


def compiler_options(platform: str) -> dict[str, Any] | None:
    """The options for a kind of device that the installed XLA accepts. They affect only speed."""
    if platform != "cpu":
        return None
    untuned = jax.config.values.get("jax_disable_most_optimizations")
    return dict(_accepted(*(_CPU_OPTIONS | (_UNTUNED_OPTIONS if untuned else {})).items()))


def quick_options() -> dict[str, Any]:
    """Those of them that shorten compiling when ``jax_disable_most_optimizations`` is on."""
    return dict(_accepted(*_UNTUNED_OPTIONS.items()))


@cache
def _accepted(*options: tuple[str, Any]) -> tuple[tuple[str, Any], ...]:
    """Compiles an empty program with all the options, and with each only if that fails."""
    empty = jax.jit(lambda: None, compiler_options=dict(options))
    try:
        with jax.default_device(jax.local_devices(backend="cpu")[0]):
            empty.lower().compile()
    except (RuntimeError, TypeError, ValueError):
        return () if len(options) == 1 else tuple(filter(_accepted, options))
    return options
