"""The function of each command, loaded on first use. Their keywords are typed in functions.pyi."""

import re
from typing import Any

from capjax.studies.commands import COMMANDS


def __getattr__(name: str) -> Any:
    for typed, command in COMMANDS.items():
        if re.sub("[ -]", "_", typed) == name:
            return command.function()
    if name.endswith("_forecast") and f"advise {(stock := name.rpartition('_')[0])}" in COMMANDS:
        return COMMANDS[f"advise {stock}"].function(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
