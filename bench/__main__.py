"""Runs the benchmarks: ``python -m bench [JOB ...]``."""

import argparse
import pkgutil
from importlib import import_module

import jax

from bench import jobs
from bench.harness import Measurement


def describe(measurement: Measurement) -> str:
    """One line for a measurement."""
    target = ""
    if measurement.at_least is not None:
        target = f"target >= {measurement.at_least:g}"
    elif measurement.at_most is not None:
        target = f"target <= {measurement.at_most:g}"
    verdict = "" if measurement.met else " MISSED"
    figure = f"{measurement.value:.3g} {measurement.unit}"
    return f"{measurement.name:<58} {figure:<12} {target + verdict:<22} {measurement.detail}"


def main() -> None:
    """Runs the jobs named on the command line, or all."""
    names = [module.name for module in pkgutil.iter_modules(jobs.__path__)]
    parser = argparse.ArgumentParser(prog="python -m bench", description="Use an idle machine.")
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(names))
    chosen = parser.parse_args().jobs or names
    if unknown := set(chosen) - set(names):
        parser.error(f"no job named {', '.join(sorted(unknown))}")
    with jax.enable_x64(True):
        for name in chosen:
            for measurement in import_module(f"bench.jobs.{name}").run():
                print(describe(measurement), flush=True)


main()
