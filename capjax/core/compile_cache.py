"""The folder in which JAX keeps compiled programs.

- Linux: ``~/.cache/capjax/compiled``, or under ``XDG_CACHE_HOME``.
- macOS: ``~/Library/Caches/capjax/compiled``.
- Windows: ``capjax/Cache/compiled`` in ``%LOCALAPPDATA%``.

Bootstrap refits are kept there too, under a hash of their table, options and seed, and of capjax's
source code. A program that no longer loads is compiled again and replaced. If the folder cannot be
written, every run starts afresh.
"""

import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any


def use_cache() -> Path | None:
    """Keeps compiled programs and bootstrap refits between processes, as the command line does.

    This changes JAX's settings for the whole process, so your own programs are kept too. A folder
    that JAX already has is left as it is.

    Returns:
        The folder, or None if the cache is switched off or the folder cannot be used.
    """
    import jax

    values = jax.config.values
    if not values.get("jax_enable_compilation_cache", True):
        return None
    wanted: dict[str, object] = {
        "jax_persistent_cache_min_compile_time_secs": 0,
        "jax_persistent_cache_min_entry_size_bytes": 0,
    }
    if not values.get("jax_compilation_cache_dir") and (folder := cache_folder()):
        wanted["jax_compilation_cache_dir"] = str(folder)
    for name, value in wanted.items():
        if name in values and name.upper() not in os.environ:
            jax.config.update(name, value)
    if "jax_compilation_cache_dir" in wanted:
        from jax.experimental.compilation_cache import compilation_cache

        compilation_cache.reset_cache()  # JAX looks for a folder only when it first compiles.
    _replace_damaged_entries()
    # JAX compiles afresh when an entry cannot be read or written, so the answer is unaffected.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    chosen = jax.config.values.get("jax_compilation_cache_dir")
    return Path(chosen) if chosen else None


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


def _replace_damaged_entries() -> None:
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
