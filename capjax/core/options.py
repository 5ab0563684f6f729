"""The fields of a settings class as people meet them: in help, configs and reports."""

import inspect
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from capjax.core.settings import Flag, Input, Settings, parts_of


class Option(NamedTuple):
    """One field of a settings class.

    Attributes:
        choices: The values of a Literal, by the way they are typed.
        table: The mark of a field that takes a table.
        keyword: Its name in Python and in a config, which differs from `field` if it was renamed.
    """

    field: str
    flag: str
    metavar: str
    description: str
    default: Any
    choices: Mapping[str, Any]
    switch: bool
    repeats: bool
    table: Input | None
    keyword: str
    hidden: bool
    bare: str | None = None


def options_of(kind: type[Settings]) -> list[Option]:
    """The options of a settings class, its own before those it inherits."""
    bases = sorted(kind.__mro__, key=lambda base: not vars(base).get("leads"))
    declared = (name for base in bases for name in inspect.get_annotations(base))
    fields = kind.model_fields
    return [_option(kind, name, fields[name]) for name in dict.fromkeys(declared) if name in fields]


def about(kind: type[Settings]) -> str:
    """The help of the command that has these settings."""
    return inspect.cleandoc(kind.__doc__ or "").replace("``", "")


def as_typed(value: Any) -> str:
    """A setting's value the way it is typed after its flag; empty if there is none."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, Mapping):
        return ",".join(f"{name}={as_typed(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        whole = len(value) > 2 and all(type(item) is int for item in value)
        if whole and all(item == value[0] + step for step, item in enumerate(value)):
            return f"{value[0]}-{value[-1]}"
        return ",".join(as_typed(item) for item in value)
    return str(value)


def _option(kind: type[Settings], name: str, field: FieldInfo) -> Option:
    parts = parts_of(field)
    marks = [part for part in parts if isinstance(part, Flag)]
    table = next((part for part in parts if isinstance(part, Input)), None)
    types = [part for part in parts if isinstance(part, type)]
    choices = {
        str(choice): choice
        for part in parts
        if get_origin(part) is Literal
        for choice in get_args(part)
    }
    if marks:
        metavar = marks[-1].metavar
    elif table:
        metavar = "FILE"
    elif name.endswith("_kt"):
        metavar = "KT"
    else:
        number = ["X"] if float in types else ["N"] if int in types else []
        metavar = "|".join([*choices, *number]) or "TEXT"
        if metavar == "N" and kind.flag(name).endswith("year"):
            metavar = "YEAR"
    return Option(
        field=name,
        flag=kind.flag(name),
        metavar=metavar,
        description=(field.description or "").replace("``", ""),
        default=None if field.is_required() else field.get_default(call_default_factory=True),
        choices=choices,
        switch=bool in types,
        repeats=bool(marks) and marks[-1].repeats,
        table=table,
        keyword=kind.renamed.get(name, name),
        hidden=name in kind.superseded,
        bare=marks[-1].bare if marks else None,
    )
