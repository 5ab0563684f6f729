"""The files of a project in a folder or a zip. Only those that are asked for are read."""

from __future__ import annotations

import io
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from capjax.core.errors import InputError
from capjax.core.source import Source
from capjax.reading import limits
from capjax.reading.archive import is_hidden
from capjax.reading.context import listed, quoted

DESCRIPTION = "process/project.json"
MAX_MEMBERS = 20_000
MAX_READ_BYTES = 2 * limits.MAX_BYTES
"""Of all the files that are read together. Each is held to `limits.MAX_BYTES`."""

_OLD_DESCRIPTION = "process/project.xml"
_MAX_DIRECTORY_BYTES = 500 * MAX_MEMBERS
_COPY = re.compile(r"[ _-]copy( ?\(?\d+\)?)?(/|$)|(^|/)copy of ", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


class Member(NamedTuple):
    """A file that has not been read yet, and its path if it is in a folder."""

    size: int
    stream: Callable[[], IO[bytes]]
    path: Path | None = None


class Files:
    """A project's files, by their paths from its root."""

    def __init__(self, name: str, members: dict[str, Member], zipped: Path | None) -> None:
        visible = {
            path: member
            for given, member in members.items()
            if not is_hidden(path := unicodedata.normalize("NFC", given.replace("\\", "/")))
        }
        root = _root(name, list(visible))
        self.name, self._zipped = name, zipped
        self.members = {
            path.removeprefix(root): member
            for path, member in visible.items()
            if path.startswith(root)
        }
        self._read: dict[str, bytes] = {}

    def read(self, path: str) -> bytes:
        """The content of a member, after checking how large it claims to be."""
        if path not in self._read:
            member, place = self.members[path], f"{self.name}, {path}"
            limits.refuse_above(limits.MAX_BYTES, member.size, "bytes", place)
            total = member.size + sum(map(len, self._read.values()))
            limits.refuse_above(MAX_READ_BYTES, total, "bytes in the tables needed", self.name)
            try:
                with member.stream() as stream:
                    self._read[path] = stream.read(member.size + 1)
            except _DAMAGE as error:
                raise InputError(f"{place}: is damaged or locked ({error})") from None
        return self._read[path]

    def as_source(self, setting: str) -> Source:
        """A zip of what was read, which is enough to repeat the run."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for path, content in sorted(self._read.items()):
                entry = zipfile.ZipInfo(path)
                entry.create_system = 3
                archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
        paths = [self._zipped, *(self.members[path].path for path in self._read)]
        files = tuple(path.resolve() for path in paths if path)
        return Source(self.name, buffer.getvalue(), setting, files=files)


@contextmanager
def opened(given: Any) -> Iterator[Files]:
    """Takes a project's folder, its project.json, a zip of the folder, or a stored copy."""
    if isinstance(given, Source):
        yield _unzipped(given.name, io.BytesIO(given.content), None)
        return
    if not isinstance(given, str | os.PathLike) or not os.fspath(given) or given == "-":
        raise InputError("--project takes the path of a StoX project's folder, or of a zip of it")
    try:
        path = Path(given).expanduser()
        if path.name in ("project.json", "project.xml") and path.is_file():
            path = path.resolve().parent.parent
        files = _in_folder(path) if path.is_dir() else None
        stream = io.BytesIO() if files else path.open("rb")
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"--project {given}: {cause.lower()}") from None
    with stream:
        yield files or _unzipped(path.name, stream, path)


def _in_folder(folder: Path) -> Files:
    patterns = ["process/project.*", "output/baseline/*/*.txt", "output/report/*/*.txt"]
    if not (folder / "process").is_dir():
        patterns = [f"*/{pattern}" for pattern in patterns]
    paths = list(islice(chain.from_iterable(map(folder.glob, patterns)), MAX_MEMBERS + 1))
    limits.refuse_above(MAX_MEMBERS, len(paths), "files", str(folder))
    members = {
        path.relative_to(folder).as_posix(): Member(path.stat().st_size, partial(_open, path), path)
        for path in paths
        if path.is_file()
    }
    return Files(folder.resolve().name, members, None)


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _unzipped(name: str, stream: IO[bytes], path: Path | None) -> Files:
    try:
        # The zip's last record gives the size of its list of members, before that list is parsed.
        stream.seek(max(stream.seek(0, os.SEEK_END) - 2**16 - 22, 0))
        _, found, end = stream.read().rpartition(b"PK\x05\x06")
        if found and _MAX_DIRECTORY_BYTES < int.from_bytes(end[8:12], "little") < 2**32 - 1:
            limits.refuse_above(MAX_MEMBERS, MAX_MEMBERS + 1, "files", name)
        archive = zipfile.ZipFile(stream)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name}: is not a whole zip ({error}). Give a StoX project's folder, or a zip of it"
        ) from None
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    limits.refuse_above(MAX_MEMBERS, len(entries), "files", name)
    members = {e.filename: Member(e.file_size, partial(archive.open, e)) for e in entries}
    return Files(name, members, path)


def _root(name: str, paths: list[str]) -> str:
    """The folder that holds the one project. A copy counts only if it is alone."""
    roots = [path.removesuffix(DESCRIPTION) for path in paths if _ends(path, DESCRIPTION)]
    roots = [root for root in roots if not _COPY.search(root)] or roots
    if len(roots) > 1:
        found = listed(quoted(root.rstrip("/")) for root in sorted(roots))
        raise InputError(f"{name} holds several StoX projects: {found}. Give one of them")
    if roots:
        return roots[0]
    if any(_ends(path, _OLD_DESCRIPTION) for path in paths):
        raise InputError(
            f"{name} is a StoX 2.7 project: it has {_OLD_DESCRIPTION} and no {DESCRIPTION}. "
            "Rebuild it in StoX 3 or 4, where the Define processes can take its strata, PSUs and "
            "assignments from project.xml as a ResourceFile. Then run the baseline and save"
        )
    raise InputError(f"{name} has no {DESCRIPTION}, so it is not a saved StoX project")


def _ends(path: str, tail: str) -> bool:
    return f"/{path}".endswith(f"/{tail}")
