"""Writes capjax/functions.pyi from the settings classes: ``python -m tests.stub``."""

import inspect
import re
from pathlib import Path
from textwrap import fill, indent

import capjax
from capjax.studies.commands import COMMANDS

STUB = Path(capjax.__file__).with_name("functions.pyi")
NAMES = [
    *(re.sub("[ -]", "_", name) for name in COMMANDS),
    *(name for name in capjax.__all__ if name.endswith("_forecast")),
]
HEAD = """\
# Written by ``python -m tests.stub``. Change the settings classes, not this file.
# fmt: off

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike
from pandas import DataFrame

import capjax
from capjax_kernels import forecast, iceland, newfoundland
from capjax_kernels.slope_model import Rule

Table: TypeAlias = PathLike[str] | str | DataFrame | capjax.Result
"""
KERNELS = {
    "barents_forecast": "forecast.Forecast",
    "iceland_forecast": "iceland.Projection",
    "newfoundland_forecast": "newfoundland.Projection",
}


def declaration(name):
    function = getattr(capjax, name)
    signature = inspect.signature(function)
    first, *keywords = signature.parameters.values()
    parts = [
        f"**options: {each.annotation}"
        if each.kind == each.VAR_KEYWORD
        else f"{each.name}: {each.annotation} = ..."
        for each in keywords
    ]
    unbroken = " ".join(f"{part},".replace(" ", "\0") for part in parts)
    listed = fill(unbroken, 96, break_long_words=False, break_on_hyphens=False).replace("\0", " ")
    returns = KERNELS.get(name) or re.sub(r"(\w+)", r"capjax.\1", signature.return_annotation)
    # The type checker follows the first of several kinds of result, which is the usual one.
    returns = re.sub(r" \| .*", " | Any", returns)
    summary = fill(function.__doc__.splitlines()[0], 90)
    return (
        f"def {name}(\n    settings: capjax.{first.annotation} = ..., /, *,\n"
        f"{indent(listed, '    ')}\n) -> {returns}:\n" + indent(f'"""{summary}"""\n', "    ")
    )


def text():
    return "\n".join([HEAD, *map(declaration, NAMES)])


if __name__ == "__main__":
    STUB.write_text(text(), "utf-8")
