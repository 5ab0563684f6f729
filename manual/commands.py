"""A page for each command, from its settings class and in the order of its help."""

import re
from collections.abc import Iterator

import click

from capjax.cli import help as helping
from capjax.cli.app import _HOUSEKEEPING, _Commands
from capjax.core.options import Option, as_typed, options_of
from capjax.core.settings import Settings, quantity_of
from capjax.studies.commands import COMMANDS
from manual.markdown import Pages, code, paragraphs, prose, summary, table, values

_INTRODUCTION = """\
Each command has a page with its description and all its options.
[The command line](../command-line.md) explains what they have in common."""
_KEYWORDS = """\
A keyword in Python or in a config is the flag with underscores, unless another name stands under
the flag. A value outside the possible range is refused, and one outside the usual range
gets a [warning](../checks.md). [Tables](tables.md) lists the columns of the input files."""


def page_name(command: str) -> str:
    """The name of a command's page."""
    return command.replace(" ", "-")


def pages() -> Pages:
    """The list of commands, and the page of each."""
    group = _Commands()
    every = {
        name: group.get_command(click.Context(group), name) for name in [*COMMANDS, *_HOUSEKEEPING]
    }
    rows = [
        (f"[`{name}`]({page_name(name)}.md)", summary(each.help)) for name, each in every.items()
    ]
    return {"commands": ["# All commands", _INTRODUCTION, table(("Command", "Gives"), rows)]} | {
        page_name(name): [f"# {name}", *(_study if name in COMMANDS else _other)(name, each)]
        for name, each in every.items()
    }


def _study(name: str, command: click.Command) -> Iterator[str]:
    kind, function = COMMANDS[name].settings(), re.sub("[ -]", "_", name)
    example, topics = helping.EXAMPLES.get(name, ""), helping._TOPICS.get(name, {})
    yield from paragraphs(kind.__doc__)
    yield f"```text\ncapjax {name} {example}\n```"
    yield f"In Python this is [`capjax.{function}`](capjax.md#{function}). {_KEYWORDS}"

    fields = {option.flag: option for option in options_of(kind)}
    own = [heading for heading in topics if heading not in helping._GROUPS]
    groups: dict[str, list[tuple[str, ...]]] = {
        heading: [] for heading in (helping._FIRST, *own, helping._OTHERS, *helping._GROUPS)
    }
    for flag in _shown(command):
        typed = flag.opts[0]
        row = _setting(kind, fields[typed]) if typed in fields else (*_flag(flag), "", "")
        groups[helping._heading(typed, example.split(), topics)].append(row)
    for heading, rows in groups.items():
        if rows:
            yield f"## {heading}"
            yield table(("Flag", "Meaning", "Default", "Values"), rows)


def _other(name: str, command: click.Command) -> Iterator[str]:
    yield from paragraphs(command.help)
    usage = " ".join(command.collect_usage_pieces(click.Context(command)))
    yield f"```text\ncapjax {name} {usage}\n```"
    yield table(("Flag", "Meaning"), map(_flag, _shown(command)))


def _shown(command: click.Command) -> list[click.Option]:
    return [each for each in command.params if isinstance(each, click.Option) and not each.hidden]


def _flag(flag: click.Option) -> tuple[str, str]:
    return code(f"{flag.opts[0]} {flag.metavar or ''}".strip()), prose(flag.help or "")


def _setting(kind: type[Settings], option: Option) -> tuple[str, str, str, str]:
    """The flag, its meaning, its default and its values."""
    listed = [each for each in option.metavar.split("|") if each in option.choices]
    metavar = " or ".join(each for each in option.metavar.split("|") if each not in listed)
    typed = code(option.flag if option.switch else f"{option.flag} {metavar}".strip())
    if option.keyword != option.flag[2:].replace("-", "_"):
        typed += f"<br>{code(option.keyword)}"
    default = as_typed(option.default).replace(",", ", ")
    if option.table and option.table.bundled:
        default = f"The bundled {code(option.table.bundled)} ({option.table.status})"
    numbers = values(quantity_of(kind.model_fields[option.field]))
    return (
        typed,
        prose(option.description) + " It may be repeated." * option.repeats,
        default,
        ", or ".join(filter(None, [code(*listed), numbers])),
    )
