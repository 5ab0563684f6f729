"""run.json: what a saved run came from, and which files in its folder belong to it."""

from __future__ import annotations

import json
import platform
import re
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from capjax.core.errors import InputError
from capjax.core.options import options_of
from capjax.core.record import Record, digest, stored_settings
from capjax.core.source import ZIP, Source

FORMAT_VERSION = 1
MANIFEST = "run.json"
REPORT = "report.html"
RESULT = "result.json"

_PACKAGES = ("capjax", "jax", "jaxlib", "optax", "numpy", "pandas")

# A folder may come from someone else, so its run.json can name only files that a run writes.
_OwnFile = Annotated[
    str, Field(pattern=r"^(report\.html|result\.json|(tables|figures|stored-inputs)/\w[\w.-]*)$")
]


class StoredInput(BaseModel):
    """An input table: what it was called, and where its copy is."""

    name: str
    file: _OwnFile
    sha256: str
    bundled: bool
    standing: str | None = None


class Manifest(BaseModel):
    """The content of run.json.

    Attributes:
        settings: Every setting but the tables, defaults too, since a release may change those.
        files: The SHA-256 of each file that was written with it.
    """

    format_version: int
    command: str
    created: str
    settings: dict[str, Any]
    seed: int | None
    versions: dict[str, str]
    platform: str
    devices: list[str]
    inputs: dict[str, StoredInput]
    files: dict[_OwnFile, str]

    def to_bytes(self) -> bytes:
        """The file's content."""
        return (json.dumps(self.model_dump(), allow_nan=False, indent=2) + "\n").encode()


def describe(record: Record) -> Manifest:
    """The manifest of a run, as yet without its list of files."""
    options = options_of(type(record.settings))
    statuses = {option.field: option.table.status for option in options if option.table}
    settings = stored_settings(record.settings)
    bundled = record.bundled | {field for field, source in record.inputs.items() if source.bundled}
    return Manifest(
        format_version=FORMAT_VERSION,
        command=record.command,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        settings=settings,
        seed=settings.get("seed"),
        versions=versions(),
        platform=f"{platform.system()} {platform.machine()}",
        devices=list(record.devices),
        inputs={
            field: StoredInput(
                name=source.name,
                file=f"stored-inputs/{file_stem(field)}{_suffix(source)}",
                sha256=digest(source.content),
                bundled=field in bundled,
                standing=statuses.get(field) if field in bundled else None,
            )
            for field, source in record.inputs.items()
        },
        files={},
    )


def versions() -> dict[str, str]:
    """The versions that a result can depend on."""
    return {**{name: version(name) for name in _PACKAGES}, "python": platform.python_version()}


def read_manifest(folder: Path) -> Manifest:
    """Reads a folder's run.json, or raises an InputError that says why it cannot."""
    path = folder / MANIFEST
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} has no {MANIFEST}: give a folder written by --out") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a capjax run record: it is not JSON") from None
    found = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(found, int) and found > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, and this capjax reads up to version "
            f"{FORMAT_VERSION}: install a newer capjax"
        )
    try:
        return Manifest.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"])) or "its content"
        raise InputError(
            f"{path} is not a capjax run record: {place} is missing or wrong"
        ) from None


def file_stem(name: str) -> str:
    """A name that is safe as a file's on every system."""
    return re.sub(r"[^A-Za-z0-9_-]|^-|^$", "_", name)[:80]


def _suffix(source: Source) -> str:
    """A folder is stored as a zip."""
    suffix = Path(source.name).suffix.lower()
    known = {".csv", ".dat", ".ods", ".tsv", ".txt", ".xls", ".xlsb", ".xlsm", ".xlsx", ".zip"}
    return suffix if suffix in known else ".zip" if source.content.startswith(ZIP) else ".txt"
