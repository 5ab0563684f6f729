"""Measurements as lines for the terminal, and as Markdown tables."""

from collections.abc import Iterable
from typing import Any

from bench.harness import Measurement


def describe(measurement: Measurement) -> str:
    """One line for a measurement."""
    figure, target = _figure(measurement), _target(measurement)
    if measurement.by_cpu is not None:
        figure += f" ({measurement.by_cpu:.3g} by CPU)"
    line = f"{measurement.name:<60} {figure:<25} {target:<20} {measurement.detail}"
    if measurement.compile_seconds is not None:
        line += f"; compiling {measurement.compile_seconds:.1f} s"
    return line


def markdown(jobs: list[dict[str, Any]]) -> str:
    """A table of the races against baselines, one of the other figures, and any failed jobs."""
    rows = [
        Measurement(*(row[field] for field in Measurement._fields))
        for job in jobs
        for row in job["measurements"]
    ]
    races = [
        (
            *(row.name, f"{row.value:.1f}", "" if row.by_cpu is None else f"{row.by_cpu:.1f}"),
            *(_target(row), row.detail, f"{row.compile_seconds:.1f} s"),
        )
        for row in rows
        if row.compile_seconds is not None
    ]
    others = [
        (row.name, _figure(row), _target(row), row.detail)
        for row in rows
        if row.compile_seconds is None
    ]
    parts = (
        _table(("Job", "By the clock", "By CPU seconds", "Target", "Time", "Compiling"), races),
        _table(("Measure", "Figure", "Target", "Detail"), others),
        *(f"The job `{job['job']}` failed.\n" for job in jobs if job.get("failed")),
    )
    return "\n".join(filter(None, parts))


def _figure(measurement: Measurement) -> str:
    return f"{measurement.value:.3g} {measurement.unit}"


def _target(measurement: Measurement) -> str:
    limits = {"at least": measurement.at_least, "at most": measurement.at_most}
    words = [f"{side} {limit:g}" for side, limit in limits.items() if limit is not None]
    return ", ".join(words if measurement.met else [*words, "MISSED"])


def _table(heads: tuple[str, ...], rows: list[Any]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"

    return "".join([line(heads), "|---" * len(heads) + "|\n", *map(line, rows)]) if rows else ""
