"""Docstrings, quantities and tables as Markdown."""

import inspect
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from textwrap import dedent
from typing import Any

from capjax.core.quantities import Quantity

ROOT = Path(__file__).resolve().parent.parent

Pages = dict[str, list[str]]
"""The paragraphs of each page, by its name."""


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table, or nothing if there are no rows."""
    lines = [
        "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) + " |"
        for row in [headings, *rows]
    ]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) if lines[1:] else ""


def code(*names: str) -> str:
    """The names as code, with commas between them."""
    return ", ".join(f"`{name}`" for name in names)


def prose(text: str) -> str:
    """Plain text with its flags as code, and nothing else that Markdown would take as markup."""
    return re.sub(r"`[^`]*`|(?<![\w-])(--[a-z][\w-]*)|([*<])", _mark, text.replace("``", "`"))


def summary(docstring: str | None) -> str:
    """The first paragraph of a docstring."""
    return prose(inspect.cleandoc(docstring or "").split("\n\n")[0])


def paragraphs(docstring: str | None) -> list[str]:
    """A docstring with Google's sections. An indented paragraph is an equation, and is kept."""
    found = []
    for part in re.split(r"\n\n(?=\S)", inspect.cleandoc(docstring or "").replace("\b\n", "")):
        heading, _, rest = part.partition("\n")
        if heading in ("Example:", "Examples:"):
            found.append(f"```pycon\n{dedent(rest)}\n```")
        elif heading in ("Args:", "Attributes:", "Raises:", "Returns:"):
            items = re.sub(r"^(\w+):", r"- `\1`:", prose(dedent(rest)), flags=re.MULTILINE)
            found += [f"**{heading.replace('Args', 'Arguments')}**", items]
        elif heading != "Keyword Args:":
            text, _, indented = part.partition("\n\n")
            found += [prose(text), indented and f"```text\n{dedent(indented)}\n```"]
    return found


def source(thing: Any) -> str:
    """The link from a page of the reference to the file that defines a module or a name."""
    file = Path(inspect.getmodule(thing).__file__).resolve()  # type: ignore[union-attr, arg-type]
    return f"../../{file.relative_to(ROOT).as_posix()}"


def values(quantity: Quantity | None) -> str:
    """The possible values of a quantity with their unit, and the usual ones."""
    if quantity is None:
        return ""
    unit = {"mt": "million tonnes", "fraction": ""}.get(quantity.unit, quantity.unit)
    zero = "0, or " if quantity.zero and replace(quantity, zero=None).impossible(0) else ""
    possible = f"{zero}{_span(*quantity.possible, quantity.ends)}"
    usual = f", usually {_span(*quantity.usual)}" if quantity.usual else ""
    return possible + usual + (f" ({prose(unit)})" if unit else "")


def _span(low: float, high: float, ends: str = "[]") -> str:
    start, end = (f"{x:,.0f}" if 10_000 <= abs(x) < 1e12 else f"{x:g}" for x in (low, high))
    if math.isinf(high):
        return "any" if math.isinf(low) else f"{'from' if ends[0] == '[' else 'above'} {start}"
    return f"{'above ' * (ends[0] == '(')}{start} to {'under ' * (ends[1] == ')')}{end}"


def _mark(found: re.Match[str]) -> str:
    return code(found[1]) if found[1] else {"*": r"\*", "<": "&lt;"}.get(found[0], found[0])
