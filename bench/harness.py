"""Timing two programs against each other, and what a job reports."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple


class Measurement(NamedTuple):
    """A figure, and the target that it should be at least or at most.

    Attributes:
        compile_seconds: Given for a race against a baseline.
        replicates: Given for a point on the curve of time against replicates.
    """

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
    compile_seconds: float | None = None
    replicates: int | None = None

    @property
    def met(self) -> bool:
        """Whether the target, if there is one, is met."""
        above = self.at_least is None or self.value >= self.at_least
        return above and (self.at_most is None or self.value <= self.at_most)


class Timing(NamedTuple):
    """A program's last result, its median warm time, and how much longer its first call took."""

    result: Any
    seconds: float
    compile_seconds: float


class Process(NamedTuple):
    """What a whole process printed and took."""

    output: str
    seconds: float
    peak_gib: float


class DisagreementError(AssertionError):
    """A job and its baseline gave different answers, so their times mean nothing."""


def race(*programs: Callable[[], Any], repeats: int = 7) -> list[Timing]:
    """Times the programs in turns, so that a slow spell of the machine falls on all of them."""
    rounds = [[_timed(program) for program in programs] for _ in range(repeats + 1)]
    timings = []
    for (_, first), *warm in zip(*rounds, strict=True):
        seconds = median(seconds for _, seconds in warm)
        timings.append(Timing(warm[-1][0], seconds, max(first - seconds, 0)))
    return timings


def speedup(name: str, ours: Timing, baseline: Timing, at_least: float | None) -> Measurement:
    """How many times as fast as the baseline a job is."""
    detail = f"{1e3 * ours.seconds:.4g} ms against {1e3 * baseline.seconds:.4g} ms"
    ratio = baseline.seconds / ours.seconds
    return Measurement(name, ratio, "times", at_least, None, detail, ours.compile_seconds)


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """Stops the run unless two answers are within `tolerance`."""
    if not abs(ours - theirs) <= tolerance:
        raise DisagreementError(f"{what}: {ours} against the baseline's {theirs} (± {tolerance})")


def python(*arguments: str, environment: Mapping[str, str] | None = None) -> Process:
    """Runs this interpreter in a new process. Peak memory needs Linux or macOS."""
    command: Sequence[str] = [sys.executable, *arguments]
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, env=os.environ | dict(environment or {}))
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        output.seek(0)
        peak = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
        return Process(output.read(), seconds, peak)


def _timed(program: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    result = program()
    return result, time.perf_counter() - start
