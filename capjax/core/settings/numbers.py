"""Numbers as people type and pass them, where Python would read other ones than were meant."""

import re
from collections.abc import Iterable, Mapping, Set
from typing import Any

from capjax.core.quantities import Quantity
from capjax.core.settings.fields import as_items


def plain_numbers(value: Any, named: bool = False, unordered: bool = False) -> Any:
    """Refuses what Python would quietly turn into other numbers than those that are meant."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    if isinstance(value, Mapping):
        if not named:
            raise ValueError("give a number or a list of numbers, not a dict")
        return {key: plain_numbers(item) for key, item in value.items()}
    if isinstance(value, Set) and not unordered:
        raise ValueError("give a list, since a set has no order")
    if isinstance(value, bytes) or getattr(value, "ndim", 1) > 1:
        raise ValueError(f"give a number or a flat list of numbers, not a {type(value).__name__}")
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [plain_numbers(item) for item in value]
    return value


def numbers_in(value: Any) -> list[float]:
    """The numbers of a setting that holds none, one, a list or a dict of them."""
    if isinstance(value, dict):
        return list(value.values())
    return [] if value is None else list(value) if isinstance(value, tuple) else [value]


def as_one_number(text: Any, quantity: Quantity | None) -> float | None:
    """The usual value that a list such as ``1,200`` or ``0,5`` would be, if it is no list."""
    if not isinstance(text, str) or quantity is None or quantity.whole:
        return None
    readings = (
        (r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text.replace(",", "")),
        (r"-?(\d+,\d\d?|\d,\d+)", text.replace(",", ".")),
    )
    numbers = (float(plain) for form, plain in readings if re.fullmatch(form, text.strip()))
    return next((number for number in numbers if not quantity.unusual(number)), None)


def two_readings(text: str, quantity: Quantity | None) -> str:
    """How such a list was read, and how to write either meaning beyond doubt."""
    items, number = as_items(text), as_one_number(text, quantity)
    return (
        f"is read as the values {' and '.join(items)}. For one number write "
        f"{number:.10g}, and for several {items[0]}.0,{','.join(items[1:])}."
    )
