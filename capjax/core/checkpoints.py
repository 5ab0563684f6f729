"""The folder in which a long run keeps its progress.

It holds checkpoint.json and an ``.npz`` file for each stage. The file's name is a hash of the
stage's inputs, its traced program and that program's constants. So a stage is done again after any
edit to its model, and may be after an upgrade of capjax or JAX. A model that calls back into
Python, as ``jax.pure_callback`` does, is not saved, since its trace does not show what it computes.

A damaged stage is done again too. A damaged checkpoint.json is written again, and the intact stages
are kept. Another program's file of that name is refused and left as it is.

A run that capjax 0.1 began goes on under that release's defaults. Its stages have no such hash, so
one is used if its first 16 replicates come out again. For a user's own model that gives a warning.
"""

import json
import time
import zipfile
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from capjax.core.errors import InputError
from capjax.core.files import check_writable, write_whole
from capjax.core.record import digest
from capjax.core.settings import flag_name

FORMAT_VERSION = 1

_RECORD = "checkpoint.json"
_OPENING = b'{\n  "format_version": 1,\n  "command": '


class CheckpointFolder:
    """Holds checkpoint.json, which says whose progress it is, and an .npz file for each job.

    Attributes:
        resumed: Whether any saved job was found.
    """

    def __init__(self, folder: Path, seconds: float, writes: bool) -> None:
        """Of several processes that share the folder, only one `writes`."""
        self._folder, self._seconds, self._writes = folder, seconds, writes
        self._saved_at = time.monotonic()
        self._own: set[str] = set()
        self.resumed = False
        if writes:
            check_writable(folder)

    def claim(self, command: str, settings: Mapping[str, Any], inputs: Mapping[str, str]) -> None:
        """Records whose folder it is, or refuses one that belongs to another calculation.

        Args:
            inputs: The hashes of the tables that have been read so far.
        """
        record: dict[str, Any] = {"command": command, "settings": settings, "inputs": inputs}
        if (stored := self._stored()) is not None:
            changed = [
                flag_name(name)
                for part in ("settings", "inputs")
                for name, value in record[part].items()
                if stored[part].get(name, value) != value
            ]
            if stored["command"] != command or changed:
                other = (
                    f"'{stored['command']}'"
                    if stored["command"] != command
                    else f"another {changed[0]}"
                )
                raise InputError(
                    f"--checkpoint {self._folder} is from a run with {other}. Use the same inputs "
                    "and options, or a new folder"
                )
            record["inputs"] = {**stored["inputs"], **inputs}
        record = _sealed(record)
        if self._writes and record != stored:
            self._folder.mkdir(parents=True, exist_ok=True)
            write_whole(self._folder / _RECORD, json.dumps(record, indent=2).encode())

    def settings_of(self, command: str) -> dict[str, Any] | None:
        """The settings with which `command` was begun here, if it was."""
        stored = self._stored()
        return stored["settings"] if stored and stored["command"] == command else None

    def load(self, key: str) -> list[np.ndarray] | None:
        """The arrays of a job. A damaged file counts as none, since the job can be done again."""
        try:
            with zipfile.ZipFile(self._folder / f"{key}.npz") as saved:
                # Only a member that is read to its end is held against its checksum.
                arrays = [
                    np.load(BytesIO(saved.read(f"arr_{index}.npy")), allow_pickle=False)
                    for index in range(len(saved.namelist()))
                ]
        except Exception:  # zipfile has an error of another kind for nearly each damaged field.
            return None
        self.resumed |= key not in self._own
        return arrays

    def save(self, key: str, arrays: list[np.ndarray]) -> None:
        """Replaces the arrays of a job."""
        self._own.add(key)
        if self._writes:
            content = BytesIO()
            np.savez(content, *arrays)
            write_whole(self._folder / f"{key}.npz", content.getvalue())
        self._saved_at = time.monotonic()

    def due(self) -> bool:
        """Whether the last save was long enough ago."""
        return time.monotonic() - self._saved_at >= self._seconds

    def _stored(self) -> dict[str, Any] | None:
        """The record, or None if it is missing or damaged.

        The jobs' files outlast a damaged record, since each is checked against its own job.
        """
        path = self._folder / _RECORD
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; name another folder") from None
        try:
            stored = json.loads(content)
            parts = {part: dict(stored.get(part, {})) for part in ("settings", "inputs")}
            intact = _sealed({**stored, **parts})
            # A checksum that fits this format shows that a higher version is itself the damage.
            newer = stored["format_version"] > FORMAT_VERSION and (
                stored.get("sha256") != intact["sha256"]
            )
            # The first release wrote no checksum.
            if not newer and {"sha256": intact["sha256"]} | stored == intact:
                return stored
        except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
            newer = False
        if newer:
            raise InputError(f"{path} has a newer format than this capjax reads: upgrade capjax")
        if not self._was_a_record(content):
            raise InputError(f"{path} is not a capjax checkpoint; name another folder")
        return None

    def _was_a_record(self, content: bytes) -> bool:
        """Tells a damaged record from another program's file, which must not be overwritten."""
        return (
            _OPENING.startswith(content.rstrip(b"\0")[: len(_OPENING)])
            or all(key in content for key in (b'"settings"', b'"inputs"', b'"sha256"'))
            or any(self._folder.glob("[0-9a-f]" * 32 + ".npz"))
        )


def _sealed(record: Mapping[str, Any]) -> dict[str, Any]:
    """The record in the present format, with a checksum that shows up a changed digit."""
    own: dict[str, Any] = {"format_version": FORMAT_VERSION}
    own |= {part: record.get(part) for part in ("command", "settings", "inputs")}
    return {**own, "sha256": digest(json.dumps(own, sort_keys=True).encode())}
