"""What every command's settings are made of.

A settings class is the one description of a command's options: its flags, config keys, Python
keywords and stored form all come from the fields. Nothing here imports JAX or pandas, so that
``capjax --help`` stays quick.
"""

from capjax.core.settings.base import SCREENING, Settings
from capjax.core.settings.computing import (
    PLACEMENT,
    STANDARD_ERROR,
    USUAL_ERROR_KT,
    Advising,
    ByMethod,
    Computing,
    Method,
    Simulating,
)
from capjax.core.settings.fields import (
    AgeList,
    Assignments,
    Catches,
    Flag,
    Formerly,
    Input,
    Kilotonnes,
    Names,
    Numbers,
    Ranges,
    Year,
    Years,
    as_items,
    flag_name,
    parts_of,
    quantity_of,
)

__all__ = [
    "PLACEMENT",
    "SCREENING",
    "STANDARD_ERROR",
    "USUAL_ERROR_KT",
    "Advising",
    "AgeList",
    "Assignments",
    "ByMethod",
    "Catches",
    "Computing",
    "Flag",
    "Formerly",
    "Input",
    "Kilotonnes",
    "Method",
    "Names",
    "Numbers",
    "Ranges",
    "Settings",
    "Simulating",
    "Year",
    "Years",
    "as_items",
    "flag_name",
    "parts_of",
    "quantity_of",
]
