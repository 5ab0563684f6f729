"""Results and whole programs that are slow to make, kept beside JAX's compiled programs."""

import json
import os
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jax

from capjax.core.files import write_whole
from capjax.core.record import digest
from capjax_kernels.engine.tracing import jax_settings

_PREFIX = "capjax-result-"
_MOST_FILES = 256
_MOST_IN_MEMORY = 8

_recent: dict[str, bytes] = {}


def remembered(inputs: Any, compute: Callable[[], Any]) -> Any:
    """What `compute` gives, which must depend on `inputs` alone. Both must suit JSON.

    An entry is filed under the inputs, capjax's source, and JAX's version and settings. A damaged
    one is computed again. Several processes always compute, since they must do so together.
    """
    if jax.process_count() > 1:
        return compute()
    key = digest(json.dumps([inputs, _source_digest(), jax_settings()]).encode())
    folder = _folder()
    content = _recent.pop(key, None) or (folder and _read(folder / f"{_PREFIX}{key}"))
    if not content:
        content = json.dumps(compute()).encode()
        if folder:
            _write(folder / f"{_PREFIX}{key}", content)
    _recent[key] = content
    for old in list(_recent)[:-_MOST_IN_MEMORY]:
        _recent.pop(old, None)
    return json.loads(content)


class Programs:
    """The engine's store of whole programs, for this source code on this machine."""

    def load(self, key: str) -> bytes | None:
        """What was saved under `key`, unless it is damaged."""
        return None if (path := self._path(key)) is None else _read(path)

    def save(self, key: str, content: bytes) -> None:
        """Keeps that, if there is a cache folder."""
        if (path := self._path(key)) is not None:
            _write(path, content)

    def _path(self, key: str) -> Path | None:
        machine = (platform.node(), platform.machine(), sys.version, os.environ.get("XLA_FLAGS"))
        name = digest(repr((key, _source_digest(), jax.lib.__version__, machine)).encode())
        return None if (folder := _folder()) is None else folder / f"{_PREFIX}{name}"


def _folder() -> Path | None:
    options = jax.config.values
    name = options.get("jax_compilation_cache_dir")
    enabled = name and options.get("jax_enable_compilation_cache", True)
    return Path(str(name)) if enabled and Path(str(name)).is_dir() else None


def _read(path: Path) -> bytes | None:
    try:
        checksum, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if checksum == digest(content).encode() else None


def _write(path: Path, content: bytes) -> None:
    with suppress(OSError):
        write_whole(path, digest(content).encode() + b"\n" + content)
        entries = sorted(path.parent.glob(f"{_PREFIX}*"), key=lambda entry: entry.stat().st_mtime)
        for old in entries[:-_MOST_FILES]:
            old.unlink()


@cache
def _source_digest() -> str:
    """Of JAX's version and capjax's source, whose version stays the same between releases."""
    specs = map(find_spec, ("capjax", "capjax_fitting", "capjax_kernels"))
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    paths = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return digest(b"\0".join([jax.__version__.encode(), *(path.read_bytes() for path in paths)]))
