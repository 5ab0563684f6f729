"""Units, and their spellings in headers and options."""

import re
import unicodedata
from functools import lru_cache

# Every unit is a power of ten of its dimension's base, so that conversions round only once.
_UNITS = {
    "mm": ("length", 0, "millimetres millimeters мм"),
    "cm": ("length", 1, "centimetres centimeters см"),
    "g": ("mass", 0, "gram grams gr \u0433"),
    "kg": ("mass", 3, "kilogram kilograms кг"),
    "t": ("mass", 6, "ton tons tonn tonne tonnes т"),
    "kt": ("mass", 9, "kiloton kilotons kilotonnes 103t 10e3t 1e3t 1000t 000t thousandtonnes"),
    "mt": ("mass", 12, "megaton megatonnes 106t 10e6t 1e6t milliontonnes"),
    "individuals": ("count", 0, "individual ind"),
    "thousands": ("count", 3, "thousand 103 10e3 1e3 1000 000 000s 103individuals тыс"),
    "millions": ("count", 6, "million mill 106 10e6 1e6 106individuals млн"),
    "billions": ("count", 9, "billion 109 10e9 1e9 109individuals milliarder млрд"),
    "percent": ("share", 0, "pct"),
    "fraction": ("share", 2, "proportion"),
}
_SPELLINGS = {
    spelling: unit for unit, (_, _, more) in _UNITS.items() for spelling in (unit, *more.split())
}


@lru_cache(maxsize=1024)
def squash(text: str) -> str:
    """The letters and digits of `text`, in lower case: what two spellings of a name share."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("%", "percent")
    return re.sub(r"[\W_]+", "", plain)


def unit_named(text: str) -> str | None:
    """The unit that `text` spells: ``10^3 t`` is kt."""
    plain = squash(text)
    return _SPELLINGS.get(plain) or _SPELLINGS.get(re.sub("^(x|in)", "", plain))


@lru_cache(maxsize=1024)
def split_unit(header: str) -> tuple[str, str | None]:
    """The squashed stem and the unit of ``Length (cm)``, ``length_cm`` or ``Length, cm``."""
    for pattern in (r"(.+?)[(\[](.+)", r"(.+)[\s_.,/]([^\W\d_]+|%|10\^\d)\W*"):
        parts = re.fullmatch(pattern, unicodedata.normalize("NFKC", header).strip(), re.DOTALL)
        if parts and (unit := unit_named(parts[2])):
            return squash(parts[1]), unit
    return squash(header), None


def in_words(unit: str) -> str:
    """A unit as it reads in a sentence."""
    return {"g": "grams", "t": "tonnes", "mt": "million tonnes"}.get(unit, unit)


def alike(unit: str) -> list[str]:
    """The units that `unit` converts to, itself included."""
    return [name for name, (kind, _, _) in _UNITS.items() if kind == _UNITS[unit][0]]


def factors(given: str, wanted: str) -> tuple[float, float]:
    """What to multiply and then divide by, to turn `given` into `wanted`. Both are exact."""
    power = _UNITS[given][1] - _UNITS[wanted][1]
    return float(10 ** max(power, 0)), float(10 ** max(-power, 0))
