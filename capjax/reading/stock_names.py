"""The quantities of an assessment, and the names that FLR, the VPA suite, SAM and TAF give them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from capjax.core import units
from capjax.reading.schema import Schema

_OTHER_NAMES = {
    "landings": "la caton",
    "catch_n": "cn canum catage",
    "landings_n": "latage",
    "discards_n": "datage",
    "catch_wt": "cw weca wcatch",
    "stock_wt": "sw west wstock",
    "landings_wt": "lw wlandings",
    "discards_wt": "dw wdiscards",
    "landings_fraction": "lf landfrac lfrac",
    "m": "nm natmor natmort",
    "mat": "mo matprop maturity",
    "harvest_spwn": "pf fprop propf",
    "m_spwn": "pm mprop propm",
    "stock_n": "n natage",
    "harvest": "f fatage",
}
_SPELLINGS = {
    spelling: name for name, others in _OTHER_NAMES.items() for spelling in (name, *others.split())
}
_SQUASHED = {units.squash(spelling): name for spelling, name in _SPELLINGS.items()}

BY_INDEX_CODE = {
    1: "landings",
    2: "catch_n",
    3: "catch_wt",
    4: "stock_wt",
    5: "m",
    6: "mat",
    7: "harvest_spwn",
    8: "m_spwn",
}
"""What the second line of a Lowestoft file says that it holds."""


class Named(NamedTuple):
    """What a file's name says that it holds.

    Attributes:
        certainty: Of two files that name one quantity, the one with the higher is read.
    """

    quantity: str
    certainty: float


class _Reading(NamedTuple):
    """A quantity's spelling within a file's name, and what stands around it."""

    spelling: str
    before: str
    after: str

    @property
    def is_word(self) -> bool:
        return not (self.before[-1:].isalpha() or self.after[:1].isalpha())


def quantity_named(text: str) -> str | None:
    """The quantity that `text` spells: ``stock.n`` and ``natage`` are `stock_n`."""
    return _SQUASHED.get(units.squash(text))


def asked_for(schema: Schema) -> set[str]:
    """The quantities among the columns of `schema`."""
    names = {column.name for form in schema.candidates() for column in form.columns}
    return names & _OTHER_NAMES.keys()


def quantities_of(stems: Sequence[str]) -> list[Named | None]:
    """What each of a folder's files holds, by its name without the suffix.

    A spelling counts where it is the whole name, or where another file has another quantity between
    the same prefix and ending. Otherwise it must be a word of more than one letter, and one of two
    letters must come first or last.

    Example:
        >>> [named.quantity for named in quantities_of(["HER_SW_CN", "HER_SW_F", "cod-weca-2021"])]
        ['catch_n', 'harvest', 'catch_wt']
    """
    readings = [list(_readings(stem)) for stem in stems]
    sets = defaultdict(set)
    for own in readings:
        for spelling, before, after in own:
            sets[before, after].add(_SPELLINGS[spelling])

    def certainty(reading: _Reading) -> float:
        spelling, before, after = reading
        if not (before or after):
            return float("inf")
        if (count := len(sets[before, after])) > 1:
            return count
        least = 3 if before and after else 2
        return 1 if reading.is_word and len(spelling) >= least else 0

    named: list[Named | None] = []
    for own in readings:
        best = max(own, key=lambda r: (certainty(r), len(r.spelling), -len(r.after)), default=None)
        known = best is not None and certainty(best)
        named.append(Named(_SPELLINGS[best.spelling], certainty(best)) if best and known else None)
    return named


def _readings(stem: str) -> Iterator[_Reading]:
    plain = re.sub(r"[\W_]+", "_", stem.lower()).strip("_")
    for spelling in _SPELLINGS:
        for hit in re.finditer(spelling.replace("_", "_?") + "(?![a-z])", plain):
            yield _Reading(spelling, plain[: hit.start()], plain[hit.end() :])
