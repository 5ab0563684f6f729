"""The folder in which a long run keeps its progress."""

import json
import time
import zipfile
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from capjax.errors import InputError
from capjax.output.files import check_writable, write_whole
from capjax.settings import flag_name

FORMAT_VERSION = 1

_RECORD = "checkpoint.json"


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
        record = {"format_version": FORMAT_VERSION, **record}
        if self._writes and record != stored:
            self._folder.mkdir(parents=True, exist_ok=True)
            write_whole(self._folder / _RECORD, json.dumps(record, indent=2).encode())

    def load(self, key: str) -> list[np.ndarray] | None:
        """The arrays of a job. A damaged file counts as none, since the job can be done again."""
        try:
            with np.load(self._folder / f"{key}.npz", allow_pickle=False) as saved:
                arrays = [saved[f"arr_{index}"] for index in range(len(saved))]
        except (FileNotFoundError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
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
        path = self._folder / _RECORD
        try:
            stored = json.loads(path.read_bytes())
            if stored["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has a newer format than this capjax reads: upgrade capjax"
                )
            parts = {part: dict(stored[part]) for part in ("settings", "inputs")}
            return {**stored, **parts, "command": str(stored["command"])}
        except FileNotFoundError:
            return None
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} is not a capjax checkpoint; name another folder") from None
