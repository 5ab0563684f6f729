"""Timing two programs against each other, and what a job reports."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from statistics import median
from typing import Any, NamedTuple, TypeVar

Option = TypeVar("Option")

# The threads of BLAS and Numba spin for a while after a call, on cores that the next program needs.
# A race waits until they have been idle for a moment, or for the longest that they spin.
_SETTLING_SECONDS = 0.2
_IDLE_SECONDS = 0.02

# A new process starts from its parent's peak memory, so a small parent stands between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - start} {usage.ru_maxrss} {usage.ru_utime + usage.ru_stime}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Measurement(NamedTuple):
    """A figure, and the target that it should be at least or at most.

    Attributes:
        compile_seconds: Given for a race against a baseline.
        replicates: Given for a point on the curve of time against replicates.
        by_cpu: For a race, the ratio by CPU seconds. Its `value` is that by the clock.
    """

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
    compile_seconds: float | None = None
    replicates: int | None = None
    by_cpu: float | None = None

    @property
    def met(self) -> bool:
        """Whether the target, if there is one, is met."""
        above = self.at_least is None or self.value >= self.at_least
        return above and (self.at_most is None or self.value <= self.at_most)


class Timing(NamedTuple):
    """A program's last result, its median warm time, and how much longer its first call took.

    Attributes:
        cpu_seconds: The median warm time summed over this process's threads.
    """

    result: Any
    seconds: float
    compile_seconds: float
    cpu_seconds: float

    def each(self, count: int, compiled_before: float = 0.0) -> "Timing":
        """The time for one of `count`, with any compiling that was done ahead of the race."""
        compiling = self.compile_seconds + compiled_before
        return Timing(self.result, self.seconds / count, compiling, self.cpu_seconds / count)


class Process(NamedTuple):
    """What a whole process printed and took."""

    output: str
    seconds: float
    peak_gib: float
    cpu_seconds: float


class DisagreementError(AssertionError):
    """A job and its baseline gave different answers, so their times mean nothing."""


def race(*programs: Callable[[], Any], repeats: int = 7) -> list[Timing]:
    """Times the programs in turns, so that a slow spell of the machine falls on all of them."""
    rounds = [[_timed(program) for program in programs] for _ in range(repeats + 1)]
    timings = []
    for first, *warm in zip(*rounds, strict=True):
        seconds = median(run.seconds for run in warm)
        cpu_seconds = median(run.cpu_seconds for run in warm)
        timings.append(
            Timing(warm[-1].result, seconds, max(first.seconds - seconds, 0), cpu_seconds)
        )
    return timings


def fastest(
    program: Callable[[Option], Any], options: Iterable[Option], repeats: int = 2
) -> Option:
    """The option, such as a size of block, with which a program takes least time by the clock."""
    return min(
        options,
        key=lambda option: min(_timed(partial(program, option)).seconds for _ in range(repeats)),
    )


def speedup(name: str, ours: Timing, baseline: Timing, at_least: float | None) -> Measurement:
    """How many times as fast as the baseline a job is. The target is for the clock."""
    return Measurement(
        name,
        baseline.seconds / ours.seconds,
        "times",
        at_least,
        detail=" against ".join(
            f"{1e3 * own.seconds:.4g} ms on {own.cpu_seconds / own.seconds:.1f} cores"
            for own in (ours, baseline)
        ),
        compile_seconds=ours.compile_seconds,
        by_cpu=baseline.cpu_seconds / ours.cpu_seconds,
    )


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
    seconds, peak, cpu_seconds = map(float, usage.split())
    return Process(
        output, seconds, peak / 2 ** (30 if sys.platform == "darwin" else 20), cpu_seconds
    )


def _timed(program: Callable[[], Any]) -> Timing:
    for _ in range(round(_SETTLING_SECONDS / _IDLE_SECONDS)):
        used = time.process_time()
        time.sleep(_IDLE_SECONDS)
        if time.process_time() - used < _IDLE_SECONDS / 10:
            break
    start, used = time.perf_counter(), time.process_time()
    result = program()
    return Timing(result, time.perf_counter() - start, 0.0, time.process_time() - used)
