"""Released module paths, served from where their code now is."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MOVED = {
    "capjax.fits.analysis": "capjax.studies.common.fits.analysis",
    "capjax.fits.model": "capjax.studies.common.fits.model",
    "capjax.iceland.calibration": "capjax.studies.advise.iceland.calibration",
    "capjax.mse.statistics": "capjax.studies.mse.statistics",
    "capjax.study": "capjax.studies.run",
}

_PARENTS = {old.rpartition(".")[0] for old in MOVED} - {"capjax"}


class Aliases(MetaPathFinder, Loader):
    """Makes an old path give the very module of the new one, and its parent an empty package."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        known = name in MOVED or name in _PARENTS
        return ModuleSpec(name, self, is_package=name in _PARENTS) if known else None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])

    def get_code(self, name: str) -> Any:
        """What ``python -m`` runs."""
        spec: Any = find_spec(MOVED[name])
        return spec.loader.get_code(spec.name)
