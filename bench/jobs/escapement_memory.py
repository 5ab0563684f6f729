"""The peak memory of ``mse escapement`` at 10,000 trajectories of 50 years."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

from bench.harness import Measurement, python

_COMMAND = ("-m", "capjax", "mse", "escapement", "--json", "--replicates", "10000")


def run() -> Iterator[Measurement]:
    """The cache starts empty, so the figures include the fits and the compiling."""
    for name in ("resampled", "life-cycle"):
        with TemporaryDirectory() as cache:
            empty = {"JAX_COMPILATION_CACHE_DIR": cache}
            process = python(*_COMMAND, "--operating-model", name, environment=empty)
        yield Measurement(
            f"mse escapement --operating-model {name}, 10,000 x 50 years, peak memory",
            process.peak_gib,
            "GiB",
            at_most=1,
            detail=f"a first run takes {process.seconds:.0f} s",
        )
