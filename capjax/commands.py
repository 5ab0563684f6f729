"""The list of commands. The command line, ``init`` and ``rerun`` all work from it."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from capjax.settings import Settings

if TYPE_CHECKING:
    from capjax.result import Result


class Command(NamedTuple):
    """A command, by the ``module:name`` of its parts, so that they load only when needed.

    The docstring of the settings class is the command's help.
    """

    settings_path: str
    function_path: str

    def settings(self) -> type[Settings]:
        """The settings class. Loading it imports neither JAX nor pandas."""
        return _load(self.settings_path)

    def function(self) -> "Callable[..., Result]":
        """The public function."""
        return _load(self.function_path)


COMMANDS = {
    "advise barents": Command(
        "barents.advice.settings:BarentsSettings", "barents.advice.study:advise_barents"
    ),
    "fit consumption": Command(
        "barents.consumption.settings:ConsumptionSettings",
        "barents.consumption.study:fit_consumption",
    ),
}


def _load(path: str) -> Any:
    module, name = path.split(":")
    return getattr(import_module(f"capjax.{module}"), name)
