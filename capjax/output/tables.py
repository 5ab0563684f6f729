"""Tables for people, with rounded numbers and units, and for spreadsheets, with every digit."""

import math
import re
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.output.wording import printable

_UNITS = {
    "kg_month": "kg/month",
    "kt_month": "kt/month",
    "kt": "kt",
    "mt": "Mt",
    "tonnes": "t",
    "kg": "kg",
    "g": "g",
    "cm": "cm",
    "mm": "mm",
    "nmi": "nmi",
    "nmi2": "sq. nmi",
    "thousands": "thousands",
    "million": "millions",
    "millions": "millions",
    "billion": "billions",
    "billions": "billions",
    "percent": "%",
    "gib": "GiB",
}
_CAPITALS = {"aic", "cv", "f", "ices", "m", "mc", "nasc", "nll", "sd", "se", "ssb", "tac", "z"}
_SPELLINGS = {
    "1pc": "1%",
    "10pc": "10%",
    "3l": "3L",
    "3lno": "3LNO",
    "blim": "B_lim",
    "hampton": "Hampton",
}
_LIKELIHOODS = {"nll", "aic"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Where the list separator is a semicolon, a spreadsheet also starts a cell after one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


class Column(NamedTuple):
    """A column as it is shown."""

    heading: str
    unit: str
    cells: list[str]
    numeric: bool


def readable(frame: pd.DataFrame) -> list[Column]:
    """The columns of a table, rounded for reading. Missing values are blank."""
    return [_column(str(name), series.tolist()) for name, series in frame.items()]


def key_count(frame: pd.DataFrame) -> int:
    """How many leading columns name a row, and so are repeated where a wide table continues."""
    second = str(frame.columns[1]) if frame.shape[1] > 2 else ""
    return 2 if second.rpartition("_")[2] in ("age", "year") else 1


def as_csv(frame: pd.DataFrame) -> bytes:
    """A table at full precision, in which no text can act as a formula."""
    safe = frame.astype(object).map(_inert).rename(columns=_inert)
    for position, dtype in enumerate(frame.dtypes):
        if pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, frame.iloc[:, position].array)
    content = safe.to_csv(index=False, lineterminator="\n")
    # Excel reads UTF-8 as such only after a byte-order mark.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _inert(value: Any) -> Any:
    if _missing(value) or isinstance(value, Real):
        return value
    text = printable(str(value))
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def _column(name: str, values: list[Any]) -> Column:
    heading, unit = _heading(name)
    present = [value for value in values if not _missing(value)]
    if not all(map(_is_number, present)):
        return Column(heading, unit, [_cell(value) for value in values], numeric=False)
    words = name.split("_")
    is_risk = words[0].startswith("risk") or words[-1] == "risk"
    if is_risk and not unit and all(0 <= value <= 1 for value in present):
        return Column(heading, "%", [_percent(value) for value in values], numeric=True)
    decimals = _decimals([abs(value) for value in present if math.isfinite(value)], unit)
    if decimals is not None and _LIKELIHOODS.intersection(words):
        decimals = max(decimals, 2)
    return Column(heading, unit, [_cell(value, decimals) for value in values], numeric=True)


def _heading(name: str) -> tuple[str, str]:
    """``ssb_q05_kt`` is "SSB 5%" in "kt". A name that is not in this style stays as it is."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        return printable(name), ""
    suffix = next((suffix for suffix in _UNITS if name.endswith(f"_{suffix}")), "")
    stem = name.removesuffix(f"_{suffix}") if suffix else name
    heading = " ".join(_word(word) for word in stem.split("_"))
    return heading[0].upper() + heading[1:], _UNITS.get(suffix, "")


def _word(word: str) -> str:
    if quantile := re.fullmatch(r"q(\d\d)(\d?)", word):
        return f"{float(f'{quantile[1]}.{quantile[2]}'):g}%"
    return word.upper() if word in _CAPITALS else _SPELLINGS.get(word, word)


def _decimals(sizes: list[float], unit: str) -> int | None:
    """The decimals that suit a whole column, or None if each number needs its own."""
    sizes = [size for size in sizes if size]
    exact = next((n for n in range(7) if all(round(size, n) == size for size in sizes)), None)
    if exact is not None and exact < 3:
        return exact
    decimals = _decimals_for(max(sizes), digits=4)
    if not unit:
        if max(sizes) > 1000 * min(sizes):
            return None
        decimals = max(decimals, _decimals_for(min(sizes), digits=3))
    decimals = min(decimals, exact or decimals)
    return decimals if decimals <= 6 else None


def _decimals_for(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size)))


def _cell(value: Any, decimals: int | None = None) -> str:
    if _missing(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    if not _is_number(value):
        return printable(str(value))
    size = abs(value)
    if size >= 1e15 and not isinstance(value, Integral):
        return f"{value:.3g}"
    if decimals is None:
        if 0 < size < 1e-4:
            return f"{value:.2e}"
        decimals = 0 if size == int(size) else _decimals_for(size, digits=4 if size >= 1 else 3)
    # Grouping starts at five digits, so a year never has a separator.
    grouping = "," if size >= 10_000 else ""
    if isinstance(value, Integral) and not decimals:
        return f"{value:{grouping}}"
    return f"{value:z{grouping}.{decimals}f}"


def _percent(value: Any) -> str:
    if _missing(value):
        return ""
    if 0 < value < 0.00005:
        return "<0.01"
    return ">99.99" if 0.99995 <= value < 1 else f"{100 * value:.2f}"


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _missing(value: Any) -> bool:
    return bool(pd.api.types.is_scalar(value) and pd.isna(value))
