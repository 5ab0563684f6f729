"""Each simulation in float32 against float64 on its bundled data: speed, and change of answer."""

from collections.abc import Iterator
from functools import partial

from bench.harness import Measurement, race
from capjax.studies.commands import COMMANDS
from capjax.studies.doctor.comparison import changes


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
            by_cpu=double.cpu_seconds / single.cpu_seconds,
        )
