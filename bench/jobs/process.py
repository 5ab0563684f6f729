"""``capjax advise barents`` as a whole process, against importing JAX, pandas and optax."""

import compileall
import tempfile
from collections.abc import Iterator
from statistics import median

import capjax
import capjax_fitting
import capjax_kernels
from bench.harness import Measurement, python

ROUNDS = 3
OPTIONS = {"first": (), "later": ("--cv", "0.25", "--escapement", "180", "--catch", "160")}


def run() -> Iterator[Measurement]:
    """A first run has an empty compile cache, and a later one, with other options, what it left."""
    for package in (capjax, capjax_fitting, capjax_kernels):
        compileall.compile_dir(package.__path__[0], quiet=1)  # As pip does on installing.
    times: dict[str, list[float]] = {"import": [], "first": [], "later": []}
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            for kind in ("first", "later"):
                times["import"].append(python("-c", "import jax, pandas, optax").seconds)
                environment = {"JAX_COMPILATION_CACHE_DIR": cache}
                advice = python(
                    "-m", "capjax", "advise", "barents", *OPTIONS[kind], environment=environment
                )
                times[kind].append(advice.seconds)
    floor = median(times["import"])
    for kind, at_most in (("first", 5), ("later", 1.7)):
        seconds = median(times[kind])
        yield Measurement(
            f"advise barents, {kind} run, in units of the imports",
            seconds / floor,
            "times",
            at_most=at_most,
            detail=f"{seconds:.2f} s against {floor:.2f} s",
        )
