"""The files that ``init`` writes: bundled tables, and commented configs that name them."""

import json
from collections.abc import Mapping
from pathlib import Path
from textwrap import wrap
from typing import Any

from pydantic_core import to_jsonable_python

from capjax.core.errors import InputError
from capjax.core.options import Option, about, options_of
from capjax.core.settings import Settings
from capjax.core.source import bundled_source
from capjax.studies.commands import COMMANDS


def everything(configs: Mapping[str, str]) -> dict[str, bytes]:
    """Each command's full config, under its name in `configs`, and every bundled table."""
    contents = {}
    for name, file in configs.items():
        kind = COMMANDS[name].settings()
        contents[file] = _config(name, file, kind).encode()
        for mark in kind.inputs().values():
            if mark.bundled:
                contents[f"inputs/{mark.bundled}"] = bundled_source(mark.bundled).content
    return contents


def one_job(command: str, file: str) -> dict[str, bytes]:
    """A short config named `file`, and only the tables that `command` needs."""
    from capjax.studies.init.jobs import Example, barents_year

    kind, examples = COMMANDS[command].settings(), []
    lines = [
        f"#     capjax {command} --config {file}",
        "#",
        f"# Any other option of 'capjax {command} --help' can be set here, without its dashes.",
    ]
    if command == "advise barents":
        examples = barents_year()
        lines += ["", "# These tables add their years to the bundled history.", "extend = true"]
    else:
        for option in options_of(kind):
            mark, named = option.table, {each.field: each.file for each in examples}
            if mark and mark.bundled and _accepted(kind, {**named, option.field: mark.bundled}):
                text = option.description
                if mark.status != "published":
                    text += f" {mark.status.upper()}: its numbers are not observed."
                content = bundled_source(mark.bundled).content
                examples.append(Example(option.field, Path(mark.bundled).name, content, text))
    for each in examples:
        key = kind.renamed.get(each.field, each.field)
        lines += ["", *_comment(each.about), f"{key} = {_toml(each.file)}"]
    return {file: "\n".join([*lines, ""]).encode()} | {each.file: each.content for each in examples}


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
        if option.hidden:
            continue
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
        lines.append(f"{'' if active else '# '}{option.keyword} = {_toml(path)}")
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
        return [*lines, f"# {option.keyword} = {_toml(to_jsonable_python(option.default))}"]
    numeric = option.metavar in ("X", "N", "KT", "YEAR", "P") or any(
        isinstance(choice, int) for choice in option.choices.values()
    )
    blank = f"<{option.metavar}>" if numeric else f'"<{option.metavar}>"'
    return [f"# {option.keyword} = " + (f"[{blank}]" if option.repeats else blank)]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{json.dumps(name)} = {_toml(item)}" for name, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    return json.dumps(value)


def _comment(text: str) -> list[str]:
    return wrap(text, 96, initial_indent="# ", subsequent_indent="# ")
