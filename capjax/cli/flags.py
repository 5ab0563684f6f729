"""Flags from the fields of a settings class. They pass text on, and the settings check it."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import click
from click.shell_completion import CompletionItem

from capjax.core.options import Option, as_typed
from capjax.core.settings import flag_name


def as_flags(option: Option) -> list[click.Option]:
    """The flag of an option, and any old name of it.

    It has no default of its own, so that a config's value can apply.
    """
    if option.switch:
        names = f"{option.flag}/--no-{option.flag.removeprefix('--')}"
        return [click.Option([names, option.field], default=None, help=_help(option))]
    bare: dict[str, Any] = {"is_flag": False, "flag_value": option.bare} if option.bare else {}
    return [
        click.Option(
            [flag_name(name), name],
            metavar=option.metavar,
            multiple=option.repeats,
            help=_help(option),
            hidden=option.hidden or name != option.keyword,
            shell_complete=partial(_complete, option),
            **bare,
        )
        for name in dict.fromkeys([option.keyword, option.field])
    ]


def given_flags(options: Iterable[Option], parsed: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that were given as flags."""
    return {
        name: option.choices.get(value, value)
        for option in options
        for name in (option.keyword, option.field)
        if (value := parsed[name]) not in (None, ())
    }


def _complete(option: Option, _: click.Context, __: Any, begun: str) -> list[CompletionItem]:
    if option.table or option.metavar == "DIR":
        return [CompletionItem(begun, type="file")]
    return [CompletionItem(choice) for choice in option.choices if choice.startswith(begun)]


def _help(option: Option) -> str:
    default = "" if option.default is False else as_typed(option.default)
    if option.table and option.table.bundled:
        default = f"the bundled {option.table.bundled}"
        if option.table.status != "published":
            default += f", which is {option.table.status}"
    remarks = [f"default: {default}"] if default else []
    if option.repeats:
        remarks.append("may be repeated")
    return f"{option.description} [{'; '.join(remarks)}]".strip() if remarks else option.description
