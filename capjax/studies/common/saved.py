"""The settings and answer of an earlier run, from its folder or its result."""

import json
from pathlib import Path
from typing import Any

from capjax.core.errors import InputError
from capjax.core.options import options_of
from capjax.core.record import Record, digest
from capjax.core.settings import PLACEMENT, Input, Settings
from capjax.core.source import bundled_source
from capjax.output.manifest import MANIFEST, RESULT, Manifest
from capjax.reading import Source


def recorded_settings(record: Record) -> Settings:
    """A result's settings, with the tables as they were read, whatever has become of the files."""
    given = {name: each for name, each in record.inputs.items() if name not in record.bundled}
    return record.settings.model_copy(update=given)


def saved_answer(folder: Path, manifest: Manifest) -> dict[str, Any]:
    """The content of result.json."""
    answer: dict[str, Any] = json.loads(verified(folder / RESULT, manifest.files.get(RESULT)))
    return answer


def saved_settings(
    folder: Path, manifest: Manifest, kind: type[Settings], strict: bool
) -> Settings:
    """The settings and stored tables. Call it within `repeating`."""
    saved = kind.former_values() | manifest.settings | {"strict": strict}
    options = {name: value for name, value in saved.items() if name not in PLACEMENT}
    marks = {option.field: option.table for option in options_of(kind) if option.table}
    for field, copy in manifest.inputs.items():
        content = verified(folder / copy.file, copy.sha256)
        # A bundled table that is still the same stays unnamed, as it was in the saved run.
        if not (copy.bundled and content == _bundled(marks.get(field))):
            options[field] = Source(copy.name, content, setting=field, bundled=copy.bundled)
    try:
        return kind.checked(options)
    except InputError as error:
        made_by = manifest.versions.get("capjax", "of unknown version")
        raise InputError(f"{folder / MANIFEST}, written by capjax {made_by}: {error}") from None


def _bundled(mark: Input | None) -> bytes | None:
    if mark is None or mark.bundled is None:
        return None
    return bundled_source(mark.bundled).content


def verified(path: Path, sha256: str | None) -> bytes:
    """A file of a saved run, unless it has changed since."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}, so the run cannot be repeated") from None
    if digest(content) != sha256:
        raise InputError(f"{path} has changed since the run: its SHA-256 is not that in {MANIFEST}")
    return content
