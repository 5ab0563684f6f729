"""Timing two programs against each other, and what a job reports."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from statistics import median
from typing import Any, NamedTuple

# The threads of BLAS and Numba spin for a while after a call, on cores that the next program needs.
_SETTLING_SECONDS = 0.2

# A new process starts from its parent's peak memory, so a small parent stands between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - start} {usage.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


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

    def each(self, count: int, compiled_before: float = 0.0) -> "Timing":
        """The time for one of `count`, with any compiling that was done ahead of the race."""
        return Timing(self.result, self.seconds / count, self.compile_seconds + compiled_before)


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
    """Runs this interpreter in a new process. It needs Linux or macOS."""
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *arguments],
        env=os.environ | dict(environment or {}),
        text=True,
    )
    output, _, usage = printed.rstrip().rpartition("\n")
    seconds, peak = usage.split()
    return Process(
        output, float(seconds), int(peak) / 2 ** (30 if sys.platform == "darwin" else 20)
    )


def _timed(program: Callable[[], Any]) -> tuple[Any, float]:
    time.sleep(_SETTLING_SECONDS)
    start = time.perf_counter()
    result = program()
    return result, time.perf_counter() - start
