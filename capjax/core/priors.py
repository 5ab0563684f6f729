"""Priors as a setting. They are kept as text, so that the help needs no JAX."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from capjax.core.settings import Flag, as_items

if TYPE_CHECKING:
    from capjax_fitting.priors import Prior

FORMS = (
    "normal:MEAN:SD, lognormal:MEDIAN:SD_OF_LOG, uniform:LOWER:UPPER, loguniform:LOWER:UPPER or "
    "beta:A:B"
)

_PRIOR = re.compile(r"(?:(log)?-?(normal|uniform)|(beta))(?:\(([^,]+),([^,]+)\)|:([^:]+):([^:]+))")


def priors_of(texts: Mapping[str, str]) -> dict[str, Prior]:
    """The distributions of a setting of the type `Priors`."""
    from capjax_fitting.priors import FAMILIES

    parsed = {name: _parse(text) for name, text in texts.items()}
    return {name: FAMILIES[family](*numbers) for name, (family, *numbers) in parsed.items()}


def _parse(text: object) -> tuple[str, float, float]:
    if found := _PRIOR.fullmatch(re.sub(r"\s*([(),:])\s*", r"\1", str(text).strip().lower())):
        *family, first, second = filter(None, found.groups())
        with suppress(ValueError):
            return "".join(family), float(first), float(second)
    raise ValueError(f"write a prior as {FORMS}")


def _as_priors(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        texts = [value] if isinstance(value, str) else as_items(value)
        items = [item for text in texts for item in re.split(r",(?=\s*\w+\s*=)", str(text))]
        if not all("=" in item for item in items):
            raise ValueError("write a name, = and a prior, such as sigma=lognormal:0.1:1")
        value = {name.strip(): prior for name, _, prior in (x.partition("=") for x in items)}
        if len(value) < len(items):
            raise ValueError("a name is given twice")
    return {name: "{}:{}:{}".format(*_parse(prior)) for name, prior in value.items()}


Priors = Annotated[
    dict[str, str], BeforeValidator(_as_priors), Flag("NAME=FAMILY:A:B", repeats=True)
]
"""Priors by parameter, each as ``normal:14:2``, as ``normal(14, 2)`` or as a `Prior`."""
