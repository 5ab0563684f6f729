"""Each simulation in float32 against float64 on its bundled data: speed, and change of answer."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from bench.harness import Measurement, race
from capjax.studies.commands import COMMANDS

# Smaller numbers, such as a risk near 0, are compared by their absolute change.
SMALLEST_SCALE = 1.0


def changes(single: Any, double: Any, key: str = "") -> Iterator[tuple[float, str]]:
    """The relative change of every number in two JSON objects, with its key."""
    if isinstance(double, dict):
        for name, value in double.items():
            yield from changes(single[name], value, name)
    elif isinstance(double, list):
        for pair in zip(single, double, strict=False):
            yield from changes(*pair, key)
    elif isinstance(double, int | float) and isinstance(single, int | float):
        yield abs(single - double) / max(abs(double), SMALLEST_SCALE), key


def run() -> Iterator[Measurement]:
    """Whole calls are timed, so reading and any fit, which is always in float64, are in both."""
    for name, command in COMMANDS.items():
        if "precision" not in command.settings().model_fields:
            continue
        single, double = race(
            *(partial(command.function(), precision=bits) for bits in (32, 64)), repeats=3
        )
        largest, key = max(changes(single.result.to_dict(), double.result.to_dict()))
        yield Measurement(
            f"{name} in float32, against float64",
            double.seconds / single.seconds,
            "times",
            detail=f"largest change {largest:.1e}, in {key}",
        )
