"""A result as a folder: report, figures, tables, JSON, run record and copies of the inputs.

A new run replaces an earlier run of the same command as a whole, and removes its files that are no
longer produced. Other files stay, so a run can be saved beside its inputs. Saving is refused if:

- the folder holds a run of another command;
- an input is one of the earlier run's tables or stored inputs, whether it is reached directly or
  through a link, a folder or a config;
- a file of the earlier run has been edited, or one that capjax did not write would be overwritten.

The command line checks the folder before it computes. After Ctrl-C, a full disk or a locked file,
the earlier run is as it was. If the process is killed while saving, a hidden ``.capjax-*`` folder
may remain. The other files then still belong to one run, which is complete if report.html is there.

In CSV, text that a spreadsheet would run as a formula gets an apostrophe in front, while negative
numbers stay numbers. A CSV with letters beyond ASCII is UTF-8 with a byte-order mark, for Excel.

run.json holds ``format_version``, ``command``, ``created``, all ``settings``, ``seed``,
``versions``, ``platform``, ``devices``, the name and SHA-256 of the ``inputs``, and the SHA-256 of
the other ``files``.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from capjax.core.errors import InputError
from capjax.core.files import check_writable, replace_files
from capjax.core.record import digest
from capjax.core.settings import flag_name
from capjax.output.manifest import (
    MANIFEST,
    REPORT,
    RESULT,
    describe,
    file_stem,
    read_manifest,
)

if TYPE_CHECKING:
    from capjax.core.answer import Answer
    from capjax.output.sheet import Sheet

__all__ = ["check_folder", "save"]

T = TypeVar("T")

InputFiles = Mapping[str, Sequence[Path]]
"""The files that a run reads, by the name of their setting."""


def save(result: Answer, folder: str | Path, sheet: Sheet | None = None) -> Path:
    """Writes a result to `folder`, in place of an earlier run of its command, and returns it.

    Raises:
        InputError: The folder cannot be used, or saving would lose an input of this run, a run of
            another command, or a file that capjax did not write.
        OSError: Writing failed. The folder is as it was.
    """
    folder = Path(folder).expanduser()
    command = result.record.command
    inputs = {field: source.files for field, source in result.record.inputs.items()}
    check_folder(folder, command, inputs)
    contents = _contents(result, sheet)
    replace_files(folder, _replaceable(folder, command, contents), contents)
    return folder


def check_folder(folder: Path, command: str, inputs: InputFiles) -> None:
    """Raises an InputError if it is already plain that `save` could not use `folder`."""
    check_writable(folder)
    for name in ("tables", "figures", "stored-inputs"):
        check_writable(folder / name)
    # An input folder may also hold the run that was made from it, whose own files are no input.
    leaving = set(_replaceable(folder, command, [REPORT, RESULT])) - {MANIFEST, REPORT, RESULT}
    for field, files in inputs.items():
        for name in sorted(leaving):
            if any(file.exists() and file.samefile(folder / name) for file in files):
                raise InputError(
                    f"{folder / name} is read for {flag_name(field)}, and saving this run in "
                    f"{folder} would replace it. Save to another folder"
                )


def _contents(result: Answer, sheet: Sheet | None) -> dict[str, bytes]:
    """The files by name. run.json comes first, so that it lists whichever others have arrived."""
    from capjax.output.html import as_page
    from capjax.output.plot import laid_out, render
    from capjax.output.tables import as_csv

    manifest = describe(result.record)
    tables = _by_stem({**result.tables(), **(sheet.tables if sheet else {})})
    figures = _by_stem({**result.figures(), **(sheet.figures if sheet else {})})
    contents = {
        manifest.inputs[field].file: source.content
        for field, source in result.record.inputs.items()
    }
    for stem, table in tables.items():
        contents[f"tables/{stem}.csv"] = as_csv(table.frame)
    contents |= {f"tables/{name}": content for name, content in result.files().items()}
    with ExitStack() as layouts:
        for stem, figure in figures.items():
            layouts.enter_context(laid_out(figure))
            contents[f"figures/{stem}.png"] = render(figure, "png")
            contents[f"figures/{stem}.svg"] = render(figure, "svg")
        contents[RESULT] = (result.to_json() + "\n").encode()
        contents[REPORT] = as_page(result, tables, figures, manifest, sheet).encode()
    manifest.files = {name: digest(content) for name, content in contents.items()}
    return {MANIFEST: manifest.to_bytes(), **contents}


def _by_stem(parts: dict[str, T]) -> dict[str, T]:
    """Renames the parts so that each has a file name of its own, whatever the letter case."""
    named: dict[str, T] = {}
    for name, part in parts.items():
        stem = file_stem(name)
        while stem.lower() in map(str.lower, named):
            stem += "_"
        named[stem] = part
    return named


def _replaceable(folder: Path, command: str, wanted: Iterable[str]) -> list[str]:
    """The files of the command's earlier run, run.json last. Refuses to touch any others."""
    earlier = []
    if _present(folder / MANIFEST):
        try:
            manifest = read_manifest(folder)
        except InputError as error:
            raise InputError(f"{error}. Move it, or save to another folder") from None
        if manifest.command != command:
            raise InputError(
                f"{folder} holds a run of '{manifest.command}', which a run of '{command}' would "
                "replace. Move it, or save to another folder"
            )
        listed = manifest.files
        earlier = [name for name in reversed(listed) if _present(folder / name)]
        for name in earlier:
            if not _holds(folder / name, listed[name]):
                raise InputError(
                    f"{folder / name} has changed since capjax wrote it. "
                    "Move it, or save to another folder"
                )
        earlier.append(MANIFEST)
    for name in wanted:
        if name not in earlier and _present(folder / name):
            raise InputError(
                f"{folder / name} is not part of a capjax run, and would be overwritten. "
                "Move it, or save to another folder"
            )
    return earlier


def _present(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def _holds(path: Path, sha256: str) -> bool:
    return path.is_file() and not path.is_symlink() and digest(path.read_bytes()) == sha256
