"""Repeating a saved run, and comparing the answer with the saved one."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import repeating
from capjax.core.settings import SCREENING, flag_name
from capjax.output.manifest import MANIFEST, Manifest, describe, read_manifest
from capjax.output.result import Result, Table
from capjax.output.terminal import compose
from capjax.studies.commands import COMMANDS
from capjax.studies.common.saved import saved_answer, saved_settings
from capjax.studies.rerun.matching import FLOAT64, Difference, Matching, Tolerance

if TYPE_CHECKING:
    from capjax.core.record import Record

__all__ = ["Difference", "Rerun", "rerun"]

_SHOWN_DIFFERENCES = 20


@dataclass(frozen=True, repr=False, eq=False)
class Rerun:
    """A repeated run beside the saved one.

    Attributes:
        result: The new result.
        notes: What has changed since, such as versions.
        warnings: Those of the saved run and of the new one.
        tolerance: That of the run's main figures. It is wider for a fit and for float32.
    """

    folder: Path
    result: Result
    differences: tuple[Difference, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    tolerance: Tolerance = FLOAT64

    @property
    def matches(self) -> bool:
        """Whether the saved answer came out again, within the tolerance."""
        return not self.differences

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return {
            "command": "rerun",
            "folder": str(self.folder),
            "matches": self.matches,
            "tolerance": self.tolerance._asdict(),
            "differences": [difference._asdict() for difference in self.differences],
            "result": self.result.to_dict(),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        verdict = "matches" if self.matches else "does NOT match"
        relative, absolute = self.tolerance
        headline = (
            f"The repeated run of {self.result.record.command} {verdict} {self.folder} "
            f"(tolerance: {relative:g} relative, {absolute:g} absolute). "
            f"{self.result.headline()}"
        )
        rows = [
            (key, json.dumps(stored), json.dumps(repeated))
            for key, stored, repeated in self.differences[:_SHOWN_DIFFERENCES]
        ]
        table = Table(
            f"Differences ({len(rows)} of {len(self.differences)} shown)",
            pd.DataFrame(rows, columns=Difference._fields),
        )
        return compose(headline, [table] if rows else [], self.notes, self.warnings)


def rerun(folder: str | Path, strict: bool = False) -> Rerun:
    """Repeats the run saved in `folder` from its stored settings and inputs. It writes nothing.

    Args:
        strict: Whether to refuse a run that has an unusual input which was not accepted.

    Raises:
        InputError: The folder holds no run that this release can read, or a file has changed.
    """
    folder = Path(folder).expanduser()
    manifest = read_manifest(folder)
    if manifest.command == "change":
        raise InputError(f"{folder} compares two runs: give those to capjax change to repeat it")
    if manifest.command not in COMMANDS:
        raise InputError(f"{folder / MANIFEST}: this capjax has no command {manifest.command!r}")
    command = COMMANDS[manifest.command]
    stored = saved_answer(folder, manifest)
    with repeating():
        settings = saved_settings(folder, manifest, command.settings(), strict)
        result = command.function()(settings)

    matching = Matching(stored, json.loads(result.to_json()), getattr(settings, "precision", 64))
    return Rerun(
        folder=folder,
        result=result,
        differences=tuple(matching.differences()),
        notes=(*_changes(manifest, result.record), *matching.notes()),
        warnings=tuple(dict.fromkeys([*stored.get("warnings", ()), *result.warnings])),
        tolerance=matching.tolerance,
    )


def _changes(then: Manifest, record: Record) -> Iterator[str]:
    now = describe(record)
    for name, version in now.versions.items():
        if then.versions.get(name, version) != version:
            yield f"The saved run used {name} {then.versions[name]}; this one, {version}."
    machines = [f"{run.platform} ({', '.join(sorted(set(run.devices)))})" for run in (then, now)]
    if machines[0] != machines[1]:
        yield f"The saved run was made on {machines[0]}; this one, on {machines[1]}."
    for field in now.settings:
        if field not in {*then.settings, *record.settings.former_values(), *SCREENING}:
            yield f"The saved run has no {flag_name(field)}, so its default was used."
    for field, copy in now.inputs.items():
        if field not in then.inputs:
            yield f"The saved run has no {flag_name(field)}, so {copy.name} was used."
        elif copy.bundled and field not in record.bundled:
            yield f"The bundled {copy.name} has changed since; the stored copy was used."
