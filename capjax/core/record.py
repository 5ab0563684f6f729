"""All that a result came from, in a form that can be stored."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

from capjax.core.options import options_of
from capjax.core.remarks import Unusual
from capjax.core.settings import Settings
from capjax.core.source import Source


@dataclass(frozen=True)
class Record:
    """All that a result came from: enough to repeat it.

    Attributes:
        inputs: Every table that was read, bundled ones too, by the name of its setting.
        bundled: The names of those that came with capjax.
        basis: What is merely true of the method or of the bundled data.
        unusual: The inputs that looked like slips. Those not accepted are among the warnings.
    """

    command: str
    settings: Settings
    inputs: Mapping[str, Source]
    bundled: frozenset[str]
    devices: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    basis: tuple[str, ...] = ()
    unusual: tuple[Unusual, ...] = ()


def stored_settings(settings: Settings) -> dict[str, Any]:
    """Every setting but the tables, as JSON can hold it."""
    values = {
        option.field: plain(getattr(settings, option.field))
        for option in options_of(type(settings))
        if not option.table
    }
    return to_jsonable_python(values, fallback=_described)


def plain(value: Any) -> Any:
    """Converts arrays, frames and NumPy scalars to what JSON can hold."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


def digest(content: bytes) -> str:
    """The SHA-256 of a file's content."""
    return hashlib.sha256(content).hexdigest()


def _described(value: Any) -> str:
    """A function by its name: its repr would hold an address, which differs in each process."""
    name = getattr(value, "__qualname__", None)
    return f"<function {name}>" if name else repr(value)
