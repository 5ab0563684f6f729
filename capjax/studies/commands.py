"""The list of commands. The command line, ``init`` and ``rerun`` all work from it.

A command's folder under ``capjax/studies`` holds these files:

- ``settings.py``: the settings class, whose fields become the flags, config keys and keywords. It
  imports neither JAX nor pandas, so that the help stays quick.
- ``study.py``: the public function, made by the decorator ``study`` of ``run.py``. It reads every
  table first, then computes, and builds its result last.
- ``result.py`` and ``figures.py``, where they are needed: a subclass of `Result`, and its figures.
  A figure takes frames and numbers, so it does not import the result.
"""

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

    def function(self, name: str = "") -> "Callable[..., Result]":
        """The public function, or the one beside it that has this `name`."""
        module, _, own = self.function_path.partition(":")
        return _load(f"{module}:{name or own}")


def _in(package: str, settings: str, function: str, settings_in: str = "") -> Command:
    return Command(
        f"capjax.studies.{settings_in or package}.settings:{settings}",
        f"capjax.studies.{package}.study:{function}",
    )


COMMANDS = {
    "advise barents": _in("advise.barents", "BarentsSettings", "advise_barents"),
    "advise iceland": _in("advise.iceland", "IcelandSettings", "advise_iceland"),
    "advise newfoundland": _in(
        "advise.newfoundland", "NewfoundlandSettings", "advise_newfoundland"
    ),
    "fit consumption": _in("fit.consumption", "ConsumptionSettings", "fit_consumption"),
    "fit maturation": _in("fit.maturation", "MaturationSettings", "fit_maturation"),
    "fit survival": _in("fit.survival", "SurvivalSettings", "fit_survival"),
    "fit recruitment": _in(
        "fit.recruitment", "RecruitmentSettings", "fit_recruitment", "common.recruitment"
    ),
    "fit life-cycle": _in("fit.life_cycle", "LifeCycleSettings", "fit_life_cycle"),
    "hindcast": _in("hindcast", "HindcastSettings", "hindcast"),
    "scam": _in("scam", "ScamSettings", "scam"),
    "project": _in("project", "ProjectSettings", "project"),
    "mse slope": _in("mse.slope", "SlopeSettings", "mse_slope"),
    "mse escapement": _in("mse.escapement", "EscapementSettings", "mse_escapement"),
    "mse iceland": _in("mse.iceland", "IcelandLoopSettings", "mse_iceland"),
    "mse ten-percent": _in("mse.ten_percent", "TenPercentSettings", "mse_ten_percent"),
    "survey acoustic": _in("survey.acoustic", "AcousticSettings", "survey_acoustic"),
    "survey swept-area": _in("survey.swept_area", "SweptAreaSettings", "survey_swept_area"),
    "survey consistency": _in("survey.consistency", "ConsistencySettings", "survey_consistency"),
    "survey mortality": _in("survey.mortality", "MortalitySettings", "survey_mortality"),
}


def _load(path: str) -> Any:
    module, name = path.split(":")
    return getattr(import_module(module), name)
