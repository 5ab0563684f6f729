"""The content of an input, whether the user's or bundled."""

from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

ZIP = b"PK\x03\x04"
"""How a zip begins, and so a workbook or the content of a folder."""


@dataclass(frozen=True)
class Source:
    """An input's content. Its format is told from the content, never from the name.

    Attributes:
        name: What messages call it.
        setting: The setting that it was given for, by which an option can single it out.
        bundled: Whether it came with capjax, and so is out of reach of the reading options.
        files: The files that it was read from, which saving a run must leave alone.
    """

    name: str
    content: bytes = field(repr=False)
    setting: str = field(default="", compare=False)
    bundled: bool = field(default=False, compare=False)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)


def bundled_source(name: str) -> Source:
    """A file under ``capjax/data``."""
    return Source(name, files("capjax").joinpath("data", name).read_bytes(), bundled=True)
