"""A folder to start from: the bundled inputs, and a commented config for every command."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from textwrap import wrap
from typing import Any

from pydantic_core import to_jsonable_python

from capjax.core.errors import InputError
from capjax.core.files import check_writable, write_new
from capjax.core.options import Option, about, options_of
from capjax.core.settings import Settings
from capjax.output.wording import printable
from capjax.studies.commands import COMMANDS

__all__ = ["Starter", "init"]


@dataclass(frozen=True, repr=False)
class Starter:
    """What `init` did. File names are relative to `folder`.

    Attributes:
        kept: The files that were there already, and were left as they are.
        configs: The config of each command.
    """

    folder: Path
    written: tuple[str, ...]
    kept: tuple[str, ...]
    configs: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return {
            "command": "init",
            "folder": str(self.folder),
            "written": list(self.written),
            "kept": list(self.kept),
            "configs": dict(self.configs),
        }

    def __repr__(self) -> str:
        lines = [f"In {printable(str(self.folder))}:"]
        lines += [f"  wrote {name}" for name in self.written]
        lines += [f"  kept  {name} (already there)" for name in self.kept]
        lines += ["", "Edit the inputs and configs, then run in that folder:"]
        lines += [f"  capjax {name} --config {file}" for name, file in self.configs.items()]
        return "\n".join(lines)


def init(folder: str | Path) -> Starter:
    """Writes inputs and configs that run unchanged. A file that exists is left as it is."""
    folder = Path(folder).expanduser()
    configs = {name: name.replace(" ", "-") + ".toml" for name in COMMANDS}
    contents = {}
    for name, command in COMMANDS.items():
        kind = command.settings()
        contents[configs[name]] = _config(name, configs[name], kind).encode()
        for option in options_of(kind):
            if option.table and option.table.bundled:
                table = files("capjax").joinpath("data", option.table.bundled)
                contents[f"inputs/{option.table.bundled}"] = table.read_bytes()
    for parent in sorted({(folder / name).parent for name in contents}):
        check_writable(parent)

    written, kept = [], []
    for name, content in sorted(contents.items()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            write_new(folder / name, content)
            written.append(name)
        except FileExistsError:
            kept.append(name)
    return Starter(folder, tuple(written), tuple(kept), configs)


def _config(command: str, file: str, kind: type[Settings]) -> str:
    lines = [
        *_comment(about(kind).split("\n\n")[0]),
        "#",
        f"#     capjax {command} --config {file}",
        "#",
        "# To change a setting, remove the # before its name. The values shown are the defaults;",
        "# where there is none, replace the part in <angle brackets>.",
        "# Flags win over this file. Paths are relative to it; write them with / on Windows too.",
    ]
    named: dict[str, str] = {}
    for option in options_of(kind):
        lines += ["", *_comment(option.description)]
        if not (option.table and option.table.bundled):
            lines += _default(option)
            continue
        if option.table.status != "published":
            lines += _comment(
                f"{option.table.status.upper()}: the numbers that capjax put in this file are "
                f"{option.table.status}, not observed."
            )
        path = f"inputs/{option.table.bundled}"
        active = _accepted(kind, {**named, option.field: path})
        if active:
            named[option.field] = path
        lines.append(f"{'' if active else '# '}{option.field} = {_toml(path)}")
    return "\n".join(lines) + "\n"


def _accepted(kind: type[Settings], options: Mapping[str, str]) -> bool:
    """Whether tables can be named together. Some belong to a method that is not the default."""
    try:
        kind.checked(options)
    except InputError:
        return False
    return True


def _default(option: Option) -> list[str]:
    """A setting's commented line, with its default or else the form of its value."""
    if option.default not in (None, (), {}):
        choices = ", ".join(_toml(choice) for choice in option.choices.values())
        lines = _comment(f"Choices: {choices}.") if choices else []
        return [*lines, f"# {option.field} = {_toml(to_jsonable_python(option.default))}"]
    numeric = option.metavar in ("X", "N", "KT", "YEAR", "P") or any(
        isinstance(choice, int) for choice in option.choices.values()
    )
    blank = f"<{option.metavar}>" if numeric else f'"<{option.metavar}>"'
    return [f"# {option.field} = " + (f"[{blank}]" if option.repeats else blank)]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{json.dumps(name)} = {_toml(item)}" for name, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    return json.dumps(value)


def _comment(text: str) -> list[str]:
    return wrap(text, 96, initial_indent="# ", subsequent_indent="# ")
