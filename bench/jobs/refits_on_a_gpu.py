"""What a bootstrap of refits would waste on a 16 GiB device, counted without one.

The programs run on the devices that there are, in the widths and calls that a GPU would get.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import jax
import numpy as np

from bench.harness import Measurement
from bench.refitted import consumption_problem, maturation_problem
from capjax_fitting import maturation_guess, refits
from capjax_fitting.fit import Fit, fit
from capjax_kernels.engine import Plan, collecting, dispatch, iterating, program

MEMORY = 16 * 2**30
COUNTS = (10_000, 100_000)
PLANNED = 10**7


class _PlannedError(Exception):
    """A job has been planned, and need not run."""


@contextmanager
def watching(owner: Any, name: str, watch: Callable[..., None]) -> Iterator[None]:
    """Calls ``watch(result, *arguments)`` after each call of a function."""
    function = getattr(owner, name)

    def call(*arguments: Any) -> Any:
        result = function(*arguments)
        watch(result, *arguments)
        return result

    with patch.object(owner, name, call):
        yield


@contextmanager
def on_a_gpu(memory: int = MEMORY) -> Iterator[None]:
    """Has the engine plan for one device with this much memory."""
    with (
        patch.object(program, "memory_limit", lambda _: memory),
        patch.object(dispatch, "_workers", lambda _: 1),
    ):
        yield


def counted(full: Fit, count: int) -> tuple[refits.Refits, set[Any], Counter[int], Counter[int]]:
    """A bootstrap, the programs that it ran, and by width the loops' turns and the useful steps.

    The steps of a search that a wide program hands on count as idle, since they are taken again.
    """
    tasks: set[Any] = set()
    turns: Counter[int] = Counter()
    useful: Counter[int] = Counter()

    def call(result: Any, job: dispatch.Job, _: Plan) -> None:
        optima, ended = result
        turns[job.function.lanes] += int(ended.max())
        useful[job.function.lanes] += int(np.sum(optima.steps + 1, where=ended > 0))

    with (
        watching(program, "compiled", lambda _, task, *__: tasks.add(task)),
        watching(iterating, "join", call),
    ):
        found = refits.bootstrap(full, Plan(count))
    return found, tasks, turns, useful


def planned(full: Fit) -> tuple[int, float]:
    """The parallel fits of a very large bootstrap, and the GiB that their program takes."""

    def stop(job: dispatch.Job, plan: Plan) -> Any:
        if plan.replicates < 10_000:
            return collecting.join(job, plan)
        job = job._replace(shared=program.cast(job.shared, float))
        use: Any = dispatch._compiled(
            job, plan._replace(devices=tuple(jax.devices()))
        ).memory_analysis()
        size = use.temp_size_in_bytes + use.output_size_in_bytes + use.argument_size_in_bytes
        raise _PlannedError(job.function.lanes, size / 2**30)

    try:
        with patch.object(iterating, "join", stop):
            refits.bootstrap(full, Plan(PLANNED))
    except _PlannedError as plan:
        return plan.args
    raise AssertionError("no wide program was planned")


def host_share(full: Fit, count: int) -> float:
    """The CPU time of a warm bootstrap that is left when XLA's own results are played back."""
    tape: list[Any] = []

    def timed(play: Callable[..., Any]) -> float:
        # With one worker the calls come in the order in which they were recorded.
        with ExitStack() as stack, patch.object(dispatch, "_workers", lambda _: 1):
            for owner, name in (
                (jax.stages.Compiled, "__call__"),
                (jax.stages.Compiled, "memory_analysis"),
                (maturation_guess, "_rank"),
                (maturation_guess, "_kept_outline"),
            ):
                stack.enter_context(patch.object(owner, name, play(getattr(owner, name))))
            start = time.process_time()
            refits.bootstrap(full, Plan(count))
            return time.process_time() - start

    def record(function: Any) -> Any:
        def call(*arguments: Any) -> Any:
            tape.append(jax.block_until_ready(function(*arguments)))
            return tape[-1]

        return call

    whole = timed(record)
    return timed(lambda _: lambda *_: tape.pop(0)) / whole


def run() -> Iterator[Measurement]:
    """The programs of the single fit, which comes first, are not counted again."""
    for name, problem in (
        ("consumption", consumption_problem()),
        ("maturation", maturation_problem()),
    ):
        with on_a_gpu():
            yield from _study(name, problem)


def _study(name: str, problem: Any) -> Iterator[Measurement]:
    before: set[Any] = set()
    with watching(program, "compiled", lambda _, task, *__: before.add(task)):
        full = fit(problem)
    for count in COUNTS:
        _, tasks, turns, useful = counted(full, count)
        label = f"{count:,} {name} refits"
        widths = f"searches are {' and '.join(map(str, sorted(turns)))} wide"
        yield Measurement(
            f"Programs for {label}", len(tasks - before), "", at_most=2, detail=widths
        )
        busy = useful.total() / sum(width * own for width, own in turns.items())
        by_turn = sum(own / width for width, own in useful.items()) / turns.total()
        detail = f"{by_turn:.0%} if a narrow step counts as much as a wide one"
        yield Measurement(f"Parallel fits working in {label}", 100 * busy, "%", 70, detail=detail)
    share = 100 * host_share(full, COUNTS[-1])
    yield Measurement(
        f"The host's share of {label}", share, "%", at_most=3 if name == "maturation" else None
    )
    lanes, size = planned(full)
    yield Measurement(
        f"In flight of {PLANNED:,} {name} refits",
        lanes / 1000,
        "thousand",
        detail=f"in {size:.1f} GiB",
    )
