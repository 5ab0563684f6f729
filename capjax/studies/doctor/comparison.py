"""Whole studies on JAX's preferred device, against the same on the CPU.

Each is timed without compiling. Its difference is the largest from the CPU's answer in float64, as
a share of the number. A number under 1, or under 0.001 in the fit, counts as that large. Without a
GPU, the CPU is compared with itself.

| Study | Size | Limit in float64 | Limit in float32 |
|---|---|---|---|
| ``advise barents`` | 1 million replicates | 1e-6 | 1e-4 |
| ``fit consumption`` | 10,000 refits | 1e-3 | |
| ``survey acoustic`` | 10,000 replicates | 1e-6 | 1e-4 |
"""

import math
import time
from collections.abc import Iterator
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple

import jax
import pandas as pd

from capjax.studies.commands import COMMANDS


class Trial(NamedTuple):
    """A study on its bundled data.

    Attributes:
        tolerances: The largest difference that is put down to rounding, for each precision.
        parts: The keys of its JSON that are compared, with dots for inner ones.
        smallest: A smaller number's difference is taken relative to this.
    """

    command: str
    options: dict[str, Any]
    tolerances: dict[int, float]
    parts: tuple[str, ...]
    smallest: float = 1.0


_SIMULATION = {64: 1e-6, 32: 1e-4}

TRIALS = (
    Trial(
        "advise barents",
        {"replicates": 1_000_000, "cmax": 0.1513, "chalf": 0.01072},
        _SIMULATION,
        ("tac_kt", "scenarios"),
    ),
    # Refits stop within about 1e-3 of a standard error of their optimum.
    Trial(
        "fit consumption",
        {"bootstrap": 10_000},
        {64: 1e-3},
        ("estimates", "bootstrap.standard_errors"),
        smallest=0.001,
    ),
    # Its matrix products would show a device that rounds their factors to three digits.
    Trial("survey acoustic", {"replicates": 10_000}, _SIMULATION, ("totals", "by_age")),
)


def compare_devices() -> pd.DataFrame:
    """A row for each trial and precision. The CPU's answer in float64 is the standard."""
    device = jax.default_backend()
    rows = []
    for trial in TRIALS:
        expected, cpu_seconds = _timed(trial, "cpu", 64)
        for bits, tolerance in trial.tolerances.items():
            found, seconds = _timed(trial, device, bits)
            difference = max(size for size, _ in changes(found, expected, trial.smallest))
            rows.append(
                {
                    "study": trial.command,
                    "precision": bits,
                    "cpu_seconds": cpu_seconds,
                    "device_seconds": seconds,
                    "times_as_fast": cpu_seconds / seconds,
                    "difference": difference,
                    "agrees": difference <= tolerance,
                }
            )
    return pd.DataFrame(rows)


def changes(
    found: Any, expected: Any, smallest: float = 1.0, key: str = ""
) -> Iterator[tuple[float, str]]:
    """The change of every number in two JSON objects, with its key.

    It is relative to the number, or to `smallest` if that is larger, and infinite for a number that
    is missing.
    """
    if isinstance(expected, dict):
        for name, value in expected.items():
            own = found.get(name) if isinstance(found, dict) else None
            yield from changes(own, value, smallest, name)
    elif isinstance(expected, list):
        for index, value in enumerate(expected):
            present = isinstance(found, list) and index < len(found)
            yield from changes(found[index] if present else None, value, smallest, key)
    elif isinstance(expected, int | float):
        present = isinstance(found, int | float)
        yield abs(found - expected) / max(abs(expected), smallest) if present else math.inf, key


def _timed(trial: Trial, device: str, bits: int) -> tuple[dict[str, Any], float]:
    """The answer, and the seconds of a second run, which compiles nothing."""
    study = COMMANDS[trial.command].function()
    options = {**trial.options, "device": device, **({"precision": 32} if bits == 32 else {})}
    study(**options)
    start = time.perf_counter()
    result = study(**options)
    seconds, answer = time.perf_counter() - start, result.to_dict()
    return {part: reduce(getitem, part.split("."), answer) for part in trial.parts}, seconds
