"""Runs the benchmarks: ``python -m bench [JOB ...]``."""

import argparse
import json
import os
import pkgutil
import platform
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from bench import jobs
from bench.harness import Measurement, python


def describe(measurement: Measurement) -> str:
    """One line for a measurement."""
    target = ""
    if measurement.at_least is not None:
        target = f"target >= {measurement.at_least:g}"
    elif measurement.at_most is not None:
        target = f"target <= {measurement.at_most:g}"
    verdict = "" if measurement.met else " MISSED"
    figure = f"{measurement.value:.3g} {measurement.unit}"
    line = f"{measurement.name:<60} {figure:<12} {target + verdict:<20} {measurement.detail}"
    if measurement.compile_seconds is not None:
        line += f"; compiling {measurement.compile_seconds:.1f} s"
    return line


def measure(job: str) -> Iterator[Measurement]:
    """Runs a job in this process."""
    import jax

    with jax.enable_x64(True):
        yield from import_module(f"bench.jobs.{job}").run()


def measure_apart(job: str, device: str | None) -> dict[str, Any]:
    """Runs a job in a process of its own, where it compiles afresh and has its own peak memory."""
    platforms = {"JAX_PLATFORMS": {"cpu": "cpu", "gpu": "cuda,cpu"}[device]} if device else {}
    try:
        process = python("-m", "bench", "--inside", job, environment=platforms)
    except CalledProcessError:
        print(f"{job} FAILED", flush=True)
        return {"job": job, "failed": True, "measurements": []}
    measurements = [Measurement(*fields) for fields in json.loads(process.output)]
    for measurement in measurements:
        print(describe(measurement), flush=True)
    return {
        "job": job,
        "peak_gib_with_baselines": process.peak_gib,
        "measurements": [{**own._asdict(), "met": own.met} for own in measurements],
    }


def main() -> None:
    """Runs the jobs named on the command line, or all, and writes their results and a figure."""
    names = [module.name for module in pkgutil.iter_modules(jobs.__path__)]
    parser = argparse.ArgumentParser(prog="python -m bench", description="Use an idle machine.")
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(names))
    parser.add_argument("--device", choices=["cpu", "gpu"], help="default: a GPU if there is one")
    parser.add_argument("--out", type=Path, default=Path("build/bench"), metavar="DIR")
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.inside:
        print(json.dumps(list(measure(given.inside)), default=float))
        return
    if unknown := set(given.jobs) - set(names):
        parser.error(f"no job named {', '.join(sorted(unknown))}")

    from bench.figure import draw
    from capjax.output.manifest import versions

    results = [measure_apart(job, given.device) for job in given.jobs or names]
    machine = {"platform": platform.platform(), "cores": os.cpu_count(), "device": given.device}
    given.out.mkdir(parents=True, exist_ok=True)
    report = {"machine": machine, "versions": versions(), "jobs": results}
    (given.out / "results.json").write_text(json.dumps(report, indent=2), encoding="utf-8")
    draw(results).savefig(given.out / "results.png", dpi=130)
    print(f"Wrote results.json and results.png in {given.out}")
    if any(result.get("failed") for result in results):
        raise SystemExit(1)


main()
