"""The list of commands. The command line, ``init`` and ``rerun`` all work from it."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from capjax.core.settings import Settings

if TYPE_CHECKING:
    from capjax.output.result import Result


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


def _in(package: str, settings: str, function: str) -> Command:
    return Command(f"{package}.settings:{settings}", f"{package}.study:{function}")


COMMANDS = {
    "advise barents": _in("barents.advice", "BarentsSettings", "advise_barents"),
    "advise iceland": _in("iceland", "IcelandSettings", "advise_iceland"),
    "advise newfoundland": _in(
        "newfoundland.advice", "NewfoundlandSettings", "advise_newfoundland"
    ),
    "fit consumption": _in("barents.consumption", "ConsumptionSettings", "fit_consumption"),
    "fit maturation": _in("barents.maturation", "MaturationSettings", "fit_maturation"),
    "fit survival": _in("survival", "SurvivalSettings", "fit_survival"),
    "fit recruitment": _in("recruitment", "RecruitmentSettings", "fit_recruitment"),
    "hindcast": _in("barents.hindcast", "HindcastSettings", "hindcast"),
    "scam": _in("newfoundland.scam", "ScamSettings", "scam"),
    "project": _in("projection", "ProjectSettings", "project"),
    "mse slope": _in("mse.slope", "SlopeSettings", "mse_slope"),
    "mse escapement": _in("mse.escapement", "EscapementSettings", "mse_escapement"),
    "mse ten-percent": _in("newfoundland.ten_percent", "TenPercentSettings", "mse_ten_percent"),
    "survey acoustic": _in("survey.acoustic", "AcousticSettings", "survey_acoustic"),
    "survey swept-area": _in("survey.swept_area", "SweptAreaSettings", "survey_swept_area"),
    "survey consistency": _in("survey.consistency", "ConsistencySettings", "survey_consistency"),
    "survey mortality": _in("survey.mortality", "MortalitySettings", "survey_mortality"),
}


def _load(path: str) -> Any:
    module, name = path.split(":")
    return getattr(import_module(f"capjax.{module}"), name)
