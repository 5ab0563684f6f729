"""Settings from a TOML file."""

import codecs
import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from os.path import expanduser
from pathlib import Path
from typing import Any

from capjax.core.errors import InputError
from capjax.core.options import Option

MAX_CONFIG_BYTES = 1_000_000


def read_config(path: Path, options: Iterable[Option]) -> dict[str, Any]:
    """The settings in a config by field name, with paths taken as relative to the file."""
    known = {
        key: option
        for option in options
        for key in (option.field, option.keyword, option.flag.removeprefix("--").replace("-", "_"))
    }
    settings: dict[str, Any] = {}
    keys: dict[str, str] = {}
    for key, value in _parse(path).items():
        name = key.removeprefix("--").replace("-", "_")
        if name not in known:
            close = get_close_matches(name, known, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise InputError(f"{path}: there is no setting named {key!r}{hint}")
        option = known[name]
        if keys.setdefault(option.field, key) != key:
            raise InputError(f"{path}: {keys[option.field]!r} and {key!r} are the same setting")
        if isinstance(value, bool) and option.bare:
            value = option.bare if value else option.default
        if isinstance(value, bool) and not option.switch:
            raise InputError(f"{path}: {key} takes {option.metavar}, not true or false")
        is_path = option.table or option.metavar == "DIR"
        settings[option.field] = _located(path, key, value) if is_path else value
    return settings


def _located(config: Path, key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_located(config, key, item) for item in value]
    if not isinstance(value, str) or not value:
        raise InputError(f"{config}: {key} must be the name of a file, in quotes")
    # Path.expanduser would raise for a name such as Excel's "~$survey.xlsx".
    return value if value == "-" else str(config.parent / expanduser(value))  # noqa: PTH111


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"--config {path}: {error.strerror}") from None
    if len(content) > MAX_CONFIG_BYTES:
        raise InputError(f"{path} is too large for a config: over {MAX_CONFIG_BYTES:,} bytes")
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text: save it as UTF-8") from None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ". Write paths with /, or in 'single quotes'" if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return "utf-8-sig"
