"""Flags from the fields of a settings class. They pass text on, and the settings check it."""

from collections.abc import Iterable, Mapping
from typing import Any

import click

from capjax.core.options import Option, as_typed


def as_flag(option: Option) -> click.Option:
    """The flag of an option. It has no default of its own, so that a config's value can apply."""
    if option.switch:
        names = f"{option.flag}/--no-{option.flag.removeprefix('--')}"
        return click.Option([names, option.field], default=None, help=_help(option))
    return click.Option(
        [option.flag, option.field],
        metavar=option.metavar,
        multiple=option.repeats,
        help=_help(option),
    )


def given_flags(options: Iterable[Option], parsed: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that were given as flags."""
    return {
        option.field: option.choices.get(value, value)
        for option in options
        if (value := parsed[option.field]) not in (None, ())
    }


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
