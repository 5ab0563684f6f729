"""The one reader behind every command: a file or DataFrame in, a checked table out.

`load` takes the bytes of an input and `read` checks them against a `Schema`. Names are imported on
first use, so that `capjax.reading.options` loads without pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from capjax.reading.context import Context
    from capjax.reading.formats.bifrost import MONTHLY_CATCHES, MONTHS
    from capjax.reading.formats.stox_reports import BOOTSTRAP_BY_AGE
    from capjax.reading.schema import Ages, Checked, Column, Schema, either
    from capjax.reading.source import Source, load
    from capjax.reading.survey.forms import SURVEY, SURVEY_NUMBERS
    from capjax.reading.table import read

__all__ = [
    "BOOTSTRAP_BY_AGE",
    "MONTHLY_CATCHES",
    "MONTHS",
    "SURVEY",
    "SURVEY_NUMBERS",
    "Ages",
    "Checked",
    "Column",
    "Context",
    "Schema",
    "Source",
    "either",
    "load",
    "read",
]

_MODULES = {
    "bifrost": ("MONTHLY_CATCHES", "MONTHS"),
    "context": ("Context",),
    "schema": ("Ages", "Checked", "Column", "Schema", "either"),
    "source": ("Source", "load"),
    "stox_reports": ("BOOTSTRAP_BY_AGE",),
    "survey": ("SURVEY", "SURVEY_NUMBERS"),
    "table": ("read",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
