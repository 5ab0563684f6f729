"""The keywords of a public function, as help() and an editor show them."""

from collections.abc import Mapping
from datetime import date
from inspect import Parameter, Signature
from pathlib import Path
from textwrap import fill
from typing import Any, get_args, get_origin

from capjax.core.options import Option, options_of
from capjax.core.settings import Settings, parts_of

_SIMPLE = {bool: "bool", int: "int", float: "float", str: "str", date: "date | str"}
_SEVERAL = {
    float: "ArrayLike | str",
    int: "Iterable[int] | int | str",
    str: "Sequence[str] | str",
}


class _Written(str):
    """An annotation that shows without quotes."""

    def __repr__(self) -> str:
        return self


def signature(kind: type[Settings], returns: str) -> Signature:
    """The settings as an optional first argument, and each of their fields as a keyword."""
    first = Parameter(
        "settings",
        Parameter.POSITIONAL_ONLY,
        default=None,
        annotation=_Written(f"{kind.__name__} | None"),
    )
    keywords = [
        Parameter(
            option.keyword,
            Parameter.KEYWORD_ONLY,
            default=option.default,
            annotation=_Written(_accepted(kind, option)),
        )
        for option in options_of(kind)
        if not option.hidden
    ]
    former = Parameter("options", Parameter.VAR_KEYWORD, annotation=_Written("Any"))
    has_former = kind.renamed or kind.superseded
    return Signature(
        [first, *keywords, *[former] * bool(has_former)], return_annotation=_Written(returns)
    )


def described(kind: type[Settings]) -> str:
    """The section of a docstring that explains the keywords."""
    lines = [
        fill(
            f"{each.keyword}: {each.description}",
            96,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
        )
        for each in options_of(kind)
        if not each.hidden
    ]
    return "\n".join(["Keyword Args:", *lines])


def _accepted(kind: type[Settings], option: Option) -> str:
    """The type that a field takes, which is wider than the one that it is stored as."""
    if option.table:
        return "Table | None"
    names = [f"Literal[{', '.join(map(repr, option.choices.values()))}]"] * bool(option.choices)
    for part in parts_of(kind.model_fields[option.field]):
        names += filter(None, [_type_name(part)])
    return " | ".join(dict.fromkeys(" | ".join(names or ["Any"]).split(" | ")))


def _type_name(part: Any) -> str | None:
    if part is type(None):
        return "None"
    if part is Path:
        return "PathLike[str] | str"
    if get_origin(part) is tuple:
        return _SEVERAL.get(get_args(part)[0], "Iterable[Any] | str")
    if get_origin(part) in (dict, Mapping):
        return "Mapping[str, Any] | Sequence[str] | str"
    return _SIMPLE.get(part) if isinstance(part, type) else None
