"""Writing files whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from capjax.core.errors import InputError


def check_writable(folder: Path) -> None:
    """Raises an InputError unless files could be written in `folder`. It leaves nothing behind."""
    try:
        nearest = next(
            path for path in (folder, *folder.parents) if path.exists() or path.is_symlink()
        )
        if not nearest.is_dir():
            raise InputError(f"cannot write to {folder}: {nearest} is not a folder")
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"capjax")
    except StopIteration:
        raise InputError(f"cannot write to {folder}: there is no such drive") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None


def replace_files(folder: Path, old: Sequence[str], new: Mapping[str, bytes]) -> None:
    """Takes the files `old` out of `folder` and puts `new` in, or on any failure changes nothing.

    All is first written to a hidden folder. Then `old` leave and `new` arrive by renaming, each
    in the order given, so the folder never holds a mixture, even if the process is killed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    # Not tempfile.mkdtemp: on Windows its files would stay unreadable to colleagues.
    stage = folder / f".capjax-{secrets.token_hex(6)}"
    moves = [(folder / name, stage / f"old-{number}") for number, name in enumerate(old)]
    begun: list[tuple[Path, Path]] = []
    try:
        stage.mkdir()
        for number, (name, content) in enumerate(new.items()):
            write_new(stage / f"new-{number}", content)
            moves.append((stage / f"new-{number}", folder / name))
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if target.exists() and not source.exists():
                target.replace(source)
        # Only reached once all is back in place: until then the stage holds earlier results.
        _tidy(folder, stage, [*old, *new])
        raise
    _tidy(folder, stage, old)


def write_new(path: Path, content: bytes) -> None:
    """Writes a file that must not exist yet. If that fails, no part of it is left."""
    file = path.open("xb")
    with _removed_on_failure(path), file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_whole(path: Path, content: bytes) -> None:
    """Writes or replaces one file. A reader finds the old content or the new, never a part."""
    draft = path.with_name(f".capjax-{secrets.token_hex(6)}")
    write_new(draft, content)
    with _removed_on_failure(draft):
        draft.replace(path)


@contextmanager
def _removed_on_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _tidy(folder: Path, stage: Path, names: Sequence[str]) -> None:
    shutil.rmtree(stage, ignore_errors=True)
    for subfolder in {(folder / name).parent for name in names} - {folder}:
        with suppress(OSError):
            subfolder.rmdir()
