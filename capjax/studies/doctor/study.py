"""``capjax doctor``: what is installed, and which devices JAX finds."""

import os
import platform
import shutil
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core.record import plain
from capjax.output.manifest import versions
from capjax.output.result import Table
from capjax.output.terminal import compose
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.program import memory_limit
from capjax_kernels.stream import Stream

_DRAWS = 64


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """What `doctor` found.

    Attributes:
        devices: Each device, and whether its float64 draws are the first CPU's.
    """

    versions: dict[str, str]
    devices: pd.DataFrame
    default_device: str
    cores: int | None
    compile_cache: str | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return plain({"command": "doctor", **vars(self)})

    def __repr__(self) -> str:
        headline = (
            f"capjax computes on the {self.default_device.upper()}. This is {platform.system()} on "
            f"{platform.machine()} with {self.cores} cores. Compile cache: {self.compile_cache}."
        )
        installed = pd.DataFrame(self.versions.items(), columns=["package", "version"])
        tables = [Table("Devices", self.devices), Table("Versions", installed)]
        return compose(headline, tables, self.notes, ())


def doctor() -> Diagnosis:
    """Lists the versions and devices, and runs a small job on each device."""
    found = list(dict.fromkeys([*jax.local_devices(backend="cpu"), *jax.local_devices()]))
    with jax.enable_x64(True):
        draws = [collect(_draw, None, Plan(_DRAWS, devices=(device,))) for device in found]
    devices = pd.DataFrame(
        {
            "device": device.platform,
            "number": device.id,
            "kind": device.device_kind,
            "memory_gib": (memory_limit(device) or np.nan) / 2**30,
            "works": bool(np.isfinite(own).all() and np.allclose(own, draws[0], rtol=1e-9)),
        }
        for device, own in zip(found, draws, strict=True)
    )
    notes = []
    if jax.default_backend() == "cpu":
        notes.append(
            "JAX finds no GPU, though an NVIDIA driver is installed: install capjax's 'cuda' extra."
            if shutil.which("nvidia-smi")
            else "JAX finds no GPU."
        )
    cache = jax.config.values["jax_compilation_cache_dir"]
    return Diagnosis(
        versions(), devices, jax.default_backend(), os.cpu_count(), cache, tuple(notes)
    )


def _draw(_: None, stream: Stream) -> jax.Array:
    return stream.normal("check")
