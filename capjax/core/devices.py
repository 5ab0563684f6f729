"""Choosing the devices that a calculation runs on."""

from typing import Any

import jax

from capjax.core.errors import InputError


def choose_devices(kind: str | None, count: int | None) -> tuple[Any, ...]:
    """`count` devices of a kind in each process. By default all of JAX's preferred kind."""
    try:
        found = jax.devices(kind)
    except RuntimeError as error:
        if kind is None:
            raise InputError(f"JAX could not start: {error}") from None
        raise InputError(
            f"--device {kind}: JAX finds no {kind.upper()}. For an NVIDIA card install the "
            "'cuda12' or 'cuda13' extra; 'capjax doctor' shows what was found"
        ) from None
    processes = sorted({device.process_index for device in found})
    groups = [[device for device in found if device.process_index == p] for p in processes]
    fewest, platform = min(map(len, groups)), found[0].platform
    if count is not None and count > fewest:
        remedy = (
            f". To split a CPU in Python, call jax.config.update('jax_num_cpu_devices', {count}) "
            "before JAX's first use"
        )
        raise InputError(
            f"--devices {count}: JAX finds {fewest} of kind {platform}"
            + (remedy if platform == "cpu" else "")
        )
    return tuple(device for group in groups for device in group[:count])
