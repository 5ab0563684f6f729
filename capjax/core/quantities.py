"""What a number may be. Each quantity is declared once, and every input of it is held to that.

A table's column, a flag, a config key and a Python keyword all name their `Quantity`. Those that
several stocks share are here; a stock's own are in its folder.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from capjax.core import units

Range = tuple[float, float]

MAX_REPLICATES = 2_000_000_000
MAX_REFITS = 1_000_000
MAX_YEARS = 1_000

MISSING_CODES = (-9999, -999, -99, -9, -1, 99, 999, 9999, 99_999, 999_999, 9_999_999)
"""What people write for a value that they do not have."""


@dataclass(frozen=True)
class Quantity:
    """A kind of number, with the values that are possible and those that are usual.

    A value that is not possible is refused. One that is possible but not usual gets a warning.

    Attributes:
        name: As it reads in a sentence, with its article.
        unit: One that `units` converts, or else any words.
        usual: None if no possible value is suspect.
        zero: What 0 is, if it lies outside the ranges and is possible all the same.
        ends: As an interval is written: a round bracket leaves that end of `possible` out.
        fraction: Whether people also write it as a percentage.
        advice: How to write it, where the usual slip is not one of unit.

    Example:
        >>> Quantity("a catch", "kt", (0, 5000), usual=(0, 1000)).fault(30_000)
        'a catch is from 0 to 5,000 kt. Is this in tonnes?'
    """

    name: str
    unit: str = ""
    possible: Range = (0, math.inf)
    usual: Range | None = None
    zero: Literal["usual", "unusual"] | None = None
    ends: Literal["[]", "(]", "[)", "()"] = "[]"
    whole: bool = False
    fraction: bool = False
    advice: str = ""

    def impossible(self, values: Any) -> Any:
        """Which of the values, a number or an array, cannot be. NaN is a gap, and passes."""
        low, high = self.possible
        below = values <= low if self.ends[0] == "(" else values < low
        above = values >= high if self.ends[1] == ")" else values > high
        return (below | above) & ((values != 0) | (self.zero is None))

    def unusual(self, values: Any) -> Any:
        """Which of the values lie outside the usual range, the impossible ones among them."""
        low, high = self.usual or self.possible
        outside = ((values < low) | (values > high)) & ((values != 0) | (self.zero != "usual"))
        return outside | self.impossible(values)

    def fault(self, value: float) -> str:
        """The range that `value` breaks, and the likely cause."""
        if self.impossible(value):
            rule = f"{self.name} {self._possible_in_words(value)}"
        else:
            low, high = self.usual or self.possible
            rule = f"{self.name} is usually from {_figure(low)} to {self.amount(high)}"
        return f"{rule}. {self.cause(value)}".strip()

    def cause(self, value: float) -> str:
        """The slip that would explain an unusual value, or nothing if none would."""
        if value in MISSING_CODES:
            return "Is it a code for a missing value?"
        if self.advice:
            return self.advice
        if self.fraction and abs(value) > 1 and not self.unusual(value / 100):
            return f"Is it a percentage? Write {value:g}% as {value / 100:g}."
        if value > 0 and (unit := self._likely_unit(value)):
            return f"Is this in {units.in_words(unit)}?"
        if value and any(not self.unusual(value * shift) for shift in (0.1, 10, 0.01, 100)):
            return "Has the decimal mark slipped?"
        return ""

    def amount(self, value: float) -> str:
        """A value with its unit."""
        unit = "" if self.unit == "fraction" else self.unit.replace("mt", "Mt")
        return f"{_figure(value)} {unit.replace('llions', 'llion')}".strip()

    def in_unit(self, unit: str) -> Self:
        """The same declaration, for numbers that are kept in another unit."""
        times, over = units.factors(self.unit, unit)

        def scaled(ends: Range) -> Range:
            return ends[0] * times / over, ends[1] * times / over

        usual = self.usual and scaled(self.usual)
        return replace(self, unit=unit, possible=scaled(self.possible), usual=usual)

    @property
    def convertible(self) -> bool:
        """Whether it is a length, mass or number, which a file may give in another unit."""
        return self.unit != "fraction" and units.unit_named(self.unit) == self.unit

    def _possible_in_words(self, value: float) -> str:
        low, high = self.possible
        if value < 0 <= low:
            return "must not be negative"
        if self.ends == "[]" and math.isfinite(high):
            return f"is from {_figure(low)} to {self.amount(high)}"
        lower = "above" if self.ends[0] == "(" else "at least"
        if math.isinf(high):
            return f"is {lower} {self.amount(low)}"
        upper = "below" if self.ends[1] == ")" else "at most"
        return f"is {lower} {_figure(low)} and {upper} {self.amount(high)}"

    def _likely_unit(self, value: float) -> str | None:
        """The nearest other unit in which the value would be usual."""
        if not self.convertible:
            return None
        sizes = {unit: units.factors(unit, self.unit) for unit in units.alike(self.unit)}
        fitting = [
            u for u, (times, over) in sizes.items() if not self.unusual(value * times / over)
        ]
        return min(fitting, key=lambda unit: max(sizes[unit]), default=None)


def _figure(value: float) -> str:
    return f"{value:,.10g}" if abs(value) >= 10_000 or value % 1000 == 0 else f"{value:.4g}"


def count(what: str, least: int = 0, most: float = math.inf) -> Quantity:
    """A whole number of things, whose limits are those of time and memory."""
    return Quantity(f"the number of {what}", "", (least, most), whole=True)


def cv(what: str, usual: Range, most: float = 3, zero_is_usual: bool = False) -> Quantity:
    """A coefficient of variation."""
    zero: Any = "usual" if zero_is_usual else None
    return Quantity(f"the CV of {what}", "", (0, most), usual, zero, fraction=True)


def share(name: str, usual: Range | None = None, **more: Any) -> Quantity:
    """A part of a whole."""
    return Quantity(name, "fraction", (0, 1), usual, fraction=True, **more)


YEAR = Quantity(
    "a year", "", (0, 3000), (1850, 2100), whole=True, advice="Write it with four digits."
)
AGE = Quantity("an age", "", (0, 100), whole=True)
SERIAL = Quantity("a serial number", whole=True)
YES_OR_NO = Quantity("a mark for no or yes", "", (0, 1), whole=True)
RELATIVE = Quantity("a number in a unit of its own", "", (0, 1e15))
"""An index, an effort or a weighting, of which only the ratios matter."""

RISK = Quantity(
    "the risk limit",
    "",
    (0, 0.5),
    (0.01, 0.25),
    ends="(]",
    advice="It is the probability of falling short: write 5% as 0.05.",
)
MATURE_SHARE = share("a proportion mature")
SURVEY_CV = cv("a survey", (0.05, 1))
SURVEY_CV_AT_AGE = cv("a survey's number at age", (0.05, 1.8))

CAPELIN_BIOMASS = Quantity("a stock of capelin", "kt", (5, 20_000), (15, 7_500), zero="unusual")
CAPELIN_CATCH = Quantity("a catch of capelin", "kt", (0, 20_000), (1, 2_500), zero="usual")
CAPELIN_NUMBER = Quantity("a number of capelin", "billions", (0, 5_000), (0, 900))
CAPELIN_LENGTH = Quantity("a capelin's length", "cm", (1, 45), (2, 25))
CAPELIN_WEIGHT = Quantity(
    "the mean weight of an age of capelin", "g", (0.01, 500), (0.1, 70), "usual"
)
MATURATION_LENGTH = Quantity("the length at maturation", "cm", (0, 30), (11, 17), ends="(]")
MATURATION_SLOPE = Quantity("the slope p1", "per cm", (0, 1e6), (0.1, 10), ends="(]")
