"""Runs the benchmarks: ``python -m bench [speed | JOB ...]``."""

import argparse
import json
import os
import pkgutil
import platform
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from functools import partial
from importlib import import_module
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from bench import jobs
from bench.harness import Measurement, python
from bench.report import describe, markdown

# These time nothing, so they run side by side after the others.
_UNTIMED = ("*coverage*", "seeds", "skill*", "transfers")
_MOST_AT_ONCE = 4

# `speed` leaves these out, for their length: checks of precision, and what explains the speed.
_NOT_IN_SPEED = (*_UNTIMED, "arithmetic", "optimisers", "precision", "refits_on_a_gpu", "scaling")

# Their baselines share blocks among the cores, where threads of BLAS's own would be in the way.
_IN_BLOCKS = (
    "escapement",
    "escapement_advice",
    "forecast",
    "iceland",
    "iceland_loop",
    "newfoundland",
    "slope",
    "survey_bootstrap",
)
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_SHARING = _ONE_THREAD | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}


def measure(job: str) -> Iterator[Measurement]:
    """Runs a job in this process."""
    import jax

    with jax.enable_x64(True):
        yield from import_module(f"bench.jobs.{job}").run()


def measure_apart(job: str, device: str | None) -> dict[str, Any]:
    """Runs a job in a process of its own, where it compiles afresh and has its own peak memory."""
    platforms = {"JAX_PLATFORMS": {"cpu": "cpu", "gpu": "cuda,cpu"}[device]} if device else {}
    shares = _SHARING if _among(job, _UNTIMED) else _ONE_THREAD if job in _IN_BLOCKS else {}
    try:
        process = python("-m", "bench", "--inside", job, environment=platforms | shares)
    except CalledProcessError:
        print(f"{job} FAILED", flush=True)
        return {"job": job, "failed": True, "measurements": []}
    measurements = [Measurement(*fields) for fields in json.loads(process.output)]
    lines = [*map(describe, measurements), f"The job {job} took {process.seconds:.0f} s."]
    print("\n".join(lines), flush=True)
    return {
        "job": job,
        "seconds": process.seconds,
        "cpu_seconds": process.cpu_seconds,
        "peak_gib_with_baselines": process.peak_gib,
        "measurements": [{**own._asdict(), "met": own.met} for own in measurements],
    }


def measure_all(chosen: list[str], device: str | None) -> list[dict[str, Any]]:
    """Each timed job has the machine to itself."""
    untimed = [job for job in chosen if _among(job, _UNTIMED)]
    results = [measure_apart(job, device) for job in chosen if job not in untimed]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE)) as pool:
        return [*results, *pool.map(partial(measure_apart, device=device), untimed)]


def _among(job: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatch(job, pattern) for pattern in patterns)


def main() -> None:
    """Runs the jobs named on the command line, or all, and writes their results and figure."""
    names = [module.name for module in pkgutil.iter_modules(jobs.__path__)]
    parser = argparse.ArgumentParser(prog="python -m bench", description="Use an idle machine.")
    choices = f"speed, for the speed and memory jobs, or any of {', '.join(names)}"
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=choices)
    parser.add_argument("--device", choices=["cpu", "gpu"], help="default: a GPU if there is one")
    parser.add_argument("--out", type=Path, default=Path("build/bench"), metavar="DIR")
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.inside:
        print(json.dumps(list(measure(given.inside)), default=float))
        return
    if unknown := set(given.jobs) - {*names, "speed"}:
        parser.error(f"no job named {', '.join(sorted(unknown))}")

    from bench.figure import draw
    from capjax.output.manifest import versions

    speed = [name for name in names if not _among(name, _NOT_IN_SPEED)]
    chosen = [job for name in given.jobs or names for job in (speed if name == "speed" else [name])]
    results = measure_all(list(dict.fromkeys(chosen)), given.device)
    machine = {"platform": platform.platform(), "cores": os.cpu_count(), "device": given.device}
    given.out.mkdir(parents=True, exist_ok=True)
    report = {"machine": machine, "versions": versions(), "jobs": results}
    (given.out / "results.json").write_text(json.dumps(report, indent=2), encoding="utf-8")
    (given.out / "results.md").write_text(markdown(results), encoding="utf-8")
    draw(results).savefig(given.out / "results.png", dpi=130)
    print(f"Wrote results.json, results.md and results.png in {given.out}")
    if any(result.get("failed") for result in results):
        raise SystemExit(1)


main()
