"""The bytes of an input, taken once, so that what is hashed and stored is what was read."""

from __future__ import annotations

import io
import os
import sys
from pathlib import Path
from typing import IO, Any

import pandas as pd

from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.core.source import Source
from capjax.reading import limits


def load(given: Any, name: str = "table", flag: str | None = None) -> Source:
    """Takes a path, a folder, ``-`` for standard input or a DataFrame, for the setting `name`.

    Args:
        flag: What errors call the setting, if its flag has another name.
    """
    if isinstance(given, Source):
        return given
    if isinstance(given, pd.DataFrame):
        return _from_frame(given, name)
    flag = flag or flag_name(name)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{flag} takes a path or a DataFrame, not a {type(given).__name__}")
    if given == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"{flag} -: nothing is piped to standard input")
        content = _bounded(sys.stdin.buffer, "standard input")
        return Source("standard input", content, name, files=files_behind(given))
    if not os.fspath(given):
        raise InputError(f"{flag}: the path is empty")
    try:
        path = Path(given).expanduser()
        if path.is_dir():
            return Source(path.resolve().name, _zipped(path), name, files=files_behind(path))
        limits.refuse_above(limits.MAX_BYTES, path.stat().st_size, "bytes", str(path))
        with path.open("rb") as stream:
            return Source(str(path), _bounded(stream, str(path)), name, files=files_behind(path))
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"{flag} {error.filename or given}: {cause}") from None


def files_behind(given: Any) -> tuple[Path, ...]:
    """The files that `load` would read, by absolute paths with their links followed."""
    if not isinstance(given, str | os.PathLike):
        return ()
    try:
        # Where the system has it, /dev/stdin leads to the file that the shell redirected.
        path = Path("/dev/stdin" if given == "-" else given).expanduser()
        return tuple(file.resolve() for file in (_visible(path) if path.is_dir() else [path]))
    except (OSError, RuntimeError, ValueError):
        return ()  # `load` says what is wrong with the path.


def _visible(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.is_file() and path.name[0] != "."]


def _bounded(stream: IO[bytes], name: str) -> bytes:
    content = bytearray()
    while block := stream.read(2**20):
        content += block
        limits.refuse_above(limits.MAX_BYTES, len(content), "bytes", name)
    return bytes(content)


def _from_frame(frame: pd.DataFrame, setting: str) -> Source:
    name = f"{setting} DataFrame.csv"
    limits.refuse_above(limits.MAX_ROWS, len(frame), "rows", name)
    limits.refuse_above(limits.MAX_COLUMNS, frame.shape[1], "columns", name)
    if frame.columns.nlevels > 1:
        raise InputError(f"{name}: the columns have several levels; give each a single name")
    levels = [level for level in frame.index.names if level not in (None, *frame.columns)]
    if levels:
        frame = frame.reset_index(level=levels)
    # A float32's shortest digits would be read back as another float64.
    narrow = frame.select_dtypes(["float16", "float32"]).columns
    frame = frame.astype(dict.fromkeys(narrow, "float64"))
    content = frame.to_csv(index=False, lineterminator="\n").encode(errors="replace")
    limits.refuse_above(limits.MAX_BYTES, len(content), "bytes", name)
    return Source(name, content, setting)


def _zipped(folder: Path) -> bytes:
    """The folder's own visible files, as a zip that depends on their names and content alone."""
    import zipfile

    paths = _visible(folder)
    if not paths:
        raise InputError(f"{folder}: the folder has no files")
    limits.refuse_above(limits.MAX_FILES, len(paths), "files", str(folder))
    size = sum(path.stat().st_size for path in paths)
    limits.refuse_above(limits.MAX_BYTES, size, "bytes", str(folder))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path in sorted(paths, key=lambda path: path.name):
            entry = zipfile.ZipInfo(path.name)
            entry.create_system = 3
            archive.writestr(entry, path.read_bytes())
    return buffer.getvalue()
