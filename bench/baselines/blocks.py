"""What every NumPy baseline shares: blocks that fit the cache, on all cores.

NumPy lets go of the interpreter's lock inside its loops and draws, so threads can share the work.
"""

import os
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.random import SFC64, Generator

from bench.harness import fastest
from capjax_kernels.engine import BINS

Result = TypeVar("Result")
Simulation = Callable[[int, Generator], np.ndarray]
"""``simulate(size, random)`` gives that many replicates, on the last axis."""

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
SIZES = (16_384, 32_768, 65_536, 131_072)

_POOL = ThreadPoolExecutor(CORES)
_PILOT = 4096

# Once glibc has freed an array this large, it reuses the memory of smaller ones. Until then a
# block's temporaries cost page faults.
np.empty(31 * 2**20, np.uint8)


class Blocks(NamedTuple):
    """So many replicates, at most `size` at a time."""

    replicates: int
    size: int = 32_768
    seed: int = 0

    def map(self, work: Callable[[slice, Generator], Result]) -> list[Result]:
        """``work(rows, random)`` for each block. The blocks are even, and share out evenly."""
        count = self._count(self.replicates)
        edges = [self.replicates * block // count for block in range(count + 1)]

        def run(block: int) -> Result:
            return work(slice(*edges[block : block + 2]), Generator(SFC64([self.seed, block])))

        return list(_POOL.map(run, range(count)))

    def each(self, simulate: Callable[[int, Generator], Result]) -> list[Result]:
        """``simulate(size, random)`` for each block."""
        return self.map(lambda rows, random: simulate(rows.stop - rows.start, random))

    def collect(self, simulate: Simulation) -> np.ndarray:
        """One number for each replicate."""
        values = np.empty(self.replicates)
        self.map(lambda at, random: np.copyto(values[at], simulate(at.stop - at.start, random)))
        return values

    def quantiles(self, simulate: Simulation, shares: Sequence[float]) -> np.ndarray:
        """By share and row, from histograms like the engine's, which are quicker than a sort."""
        pilot = simulate(_PILOT, Generator(SFC64(self.seed)))
        spread = np.maximum(np.ptp(pilot, axis=1, keepdims=True), 1e-100)
        low, width = pilot.min(axis=1, keepdims=True) - spread / 2, 2 * spread / BINS
        by_thread = defaultdict[int, np.ndarray](partial(np.zeros, (len(pilot), BINS), int))

        def tally(size: int, random: Generator) -> None:
            counts, values = by_thread[threading.get_ident()], simulate(size, random)
            values -= low
            values *= 1 / width
            for row, bins in zip(counts, np.clip(values, 0, BINS - 1, out=values), strict=True):
                np.add.at(row, bins.astype(int), 1)

        self.each(tally)
        through = np.cumsum(np.add.reduce(list(by_thread.values())), axis=1)
        bins = [row.searchsorted(np.multiply(shares, row[-1])) for row in through]
        return (low + width * np.add(bins, 0.5)).T

    def largest_safe_catch(
        self,
        draw: Simulation,
        short: Callable[[np.ndarray, int], np.ndarray],
        risk: float,
        high: int,
    ) -> int:
        """Bisection on the whole catches under `high`, which drops the replicates that are settled.

        One that stands a catch which is too risky stands all that are left to try, and one that
        falls short at a safe catch falls short at them all.

        Args:
            short: ``short(draws, catch)`` tells which replicates fall short of the escapement.
        """

        def tried(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return draws, short(draws, (low + high) // 2)

        def unsettled(group: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
            kept = [draws.compress(fell == risky, axis=1) for draws, fell in group]
            return tried(np.hstack(kept) if len(kept) > 1 else kept[0])

        low, allowed = 0, risk * self.replicates
        blocks = self.each(lambda size, random: tried(draw(size, random)))
        while True:
            fallen = sum(np.count_nonzero(fell) for _, fell in blocks)
            if risky := fallen > allowed:
                high, left = (low + high) // 2, fallen
            else:
                low, allowed = (low + high) // 2, allowed - fallen
                left = sum(len(fell) for _, fell in blocks) - fallen
            if high - low <= 1:
                return low
            count = min(self._count(left), len(blocks))
            blocks = list(_POOL.map(unsettled, [blocks[first::count] for first in range(count)]))

    def _count(self, replicates: int) -> int:
        """One block if that holds them all, and otherwise a whole number for each core."""
        needed = max(-(-replicates // self.size), 1)
        return needed if needed == 1 else min(-(-needed // CORES) * CORES, replicates)


def tuned(
    baseline: Callable[[Blocks], Any], replicates: int, sizes: Sequence[int] = SIZES
) -> Callable[[], Any]:
    """The baseline in the blocks that suit this machine: small ones wait longer for the lock."""
    return partial(baseline, fastest(baseline, [Blocks(replicates, size) for size in sizes]))
