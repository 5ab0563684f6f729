"""The folder in which JAX keeps the command line's compiled programs."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any


def cache_folder() -> Path | None:
    """The folder for compiled programs, or None if it cannot be made private and writable.

    Whoever can write there can have this process run their code.
    """
    from platformdirs import user_cache_path

    try:
        parent = user_cache_path("capjax", appauthor=False)
        folder = parent / "compiled"
        for path in (parent, folder):
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "geteuid") and path.stat().st_uid != os.geteuid():
                return None
            path.chmod(0o700)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def replace_damaged_entries() -> None:
    """Has JAX delete an entry that it cannot load, so that it stores the program again.

    JAX compiles afresh after a failed read, but never writes over an entry, and has no public way
    to remove one. Should a later JAX rename its reader, a damaged entry costs only time.
    """
    import jax

    cache: Any = getattr(getattr(jax, "_src", None), "compilation_cache", None)
    read = getattr(cache, "get_executable_and_time", None)
    if not callable(read) or getattr(read, "__module__", None) == __name__:
        return

    def read_or_delete(*arguments: Any, **keywords: Any) -> Any:
        try:
            return read(*arguments, **keywords)
        except Exception:
            folder = jax.config.values.get("jax_compilation_cache_dir")
            if folder and arguments and isinstance(arguments[0], str):
                with suppress(OSError):
                    Path(folder, f"{arguments[0]}-cache").unlink()
            raise

    cache.get_executable_and_time = read_or_delete
