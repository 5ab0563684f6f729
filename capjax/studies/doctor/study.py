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
from capjax.studies.doctor.comparison import compare_devices
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.program import memory_limit
from capjax_kernels.stream import Stream

_DRAWS = 64


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """What `doctor` found.

    Attributes:
        devices: Each device, and whether its float64 draws are the first CPU's.
        comparison: If asked for, each study's times, and whether its answer is the CPU's.
    """

    versions: dict[str, str]
    devices: pd.DataFrame
    default_device: str
    cores: int | None
    compile_cache: str | None
    notes: tuple[str, ...]
    comparison: pd.DataFrame | None = None

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.warnings

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence on each check that failed."""
        failed = [
            f"The {str(row.device).upper()} numbered {row.number} does not give the CPU's random "
            "draws. Run with --device cpu."
            for row in self.devices[~self.devices["works"]].itertuples()
        ]
        if (rows := self.comparison) is not None:
            failed += [
                f"In float{row.precision}, '{row.study}' does not give the CPU's answer. Run it "
                "with --device cpu and without --precision."
                for row in rows[~rows["agrees"]].itertuples()
            ]
        return tuple(failed)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return plain({"command": "doctor", **vars(self), "warnings": self.warnings})

    def __repr__(self) -> str:
        headline = (
            f"capjax computes on the {self.default_device.upper()}. This is {platform.system()} on "
            f"{platform.machine()} with {self.cores} cores. "
            f"Compile cache: {self.compile_cache or 'none'}."
        )
        installed = pd.DataFrame(self.versions.items(), columns=["package", "version"])
        tables = [Table("Devices", self.devices), Table("Versions", installed)]
        if (rows := self.comparison) is not None:
            title = f"The {self.default_device.upper()} against the CPU in float64"
            shown = rows.assign(difference=rows["difference"].map("{:.0e}".format))
            tables.append(Table(title, shown))
        return compose(headline, tables, self.notes, self.warnings)


def doctor(*, compare: bool = False) -> Diagnosis:
    """Lists the versions and devices, and runs a small job on each device.

    Args:
        compare: Also runs three studies on JAX's preferred device and on the CPU, for their
            answers and their times.
    """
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
            "JAX finds no GPU, though an NVIDIA driver is installed: install capjax's 'cuda12' "
            "or 'cuda13' extra, whichever CUDA version nvidia-smi shows."
            if shutil.which("nvidia-smi")
            else "JAX finds no GPU."
        )
        if compare:
            notes[-1] += " The CPU is compared with itself, in both precisions."
    return Diagnosis(
        versions(),
        devices,
        jax.default_backend(),
        os.cpu_count(),
        jax.config.values.get("jax_compilation_cache_dir"),
        tuple(notes),
        compare_devices() if compare else None,
    )


def _draw(_: None, stream: Stream) -> jax.Array:
    return stream.normal("check")
