"""Each year of a survey by length and age, held against what capelin surveys look like.

No limit here is reached by the Barents Sea surveys since 1972. An oddity is passed over if it
could move neither the biomass nor its maturing part by more than `_MATTERS` and `_LEAST_KT`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.reading.context import Context
from capjax.reading.numbers import Floats
from capjax.reading.screening import times

_MATTERS = 0.015
_LEAST_KT = 10.0
_MATURING_CM = 14.0

_OFF_THE_CURVE = 2.0
_OFF_THE_NEIGHBOURS = 1.35
_CLASS_FACTOR = 2.5
_CELL_FACTOR = 4.0
_OFF_THE_SLOPE = 6.0
_COHORT_GROWTH = 6.0
_FEW_BILLIONS = 0.5


def usual_weight(length_cm: Floats) -> Floats:
    """Grams: a power curve, fitted to the Barents Sea surveys since 1972."""
    return 0.00105 * length_cm**3.56


class _Year(NamedTuple):
    """One survey. `least` is, for each class, the kilotonnes from which an oddity matters."""

    rows: np.ndarray
    lower: Floats
    midpoint: Floats
    numbers: Floats
    weight: Floats
    least: Floats

    @property
    def total(self) -> Floats:
        return self.numbers.sum(axis=1)

    @property
    def usual(self) -> Floats:
        return usual_weight(self.midpoint)


class _Oddity(NamedTuple):
    column: str
    row: int
    cause: str


def screen_survey(table: pd.DataFrame, context: Context) -> None:
    """Doubts what is odd in a table with a row for each year and class, in that order."""
    ages = [name for name in table.columns if name.removeprefix("age").isdigit()]
    numbers = table[[*ages, "age_unknown"]].to_numpy()
    lower, midpoint, weight = table[["length_cm", "midpoint_cm", "weight_g"]].to_numpy().T
    years = table["year"].to_numpy() if "year" in table else np.zeros(len(table), int)
    surveys: dict[int, _Year] = {}
    for own in np.split(np.arange(len(table)), np.flatnonzero(np.diff(years)) + 1):
        year, long = int(years[own[0]]), lower[own] >= _MATURING_CM
        biomass = numbers[own].sum(axis=1) * usual_weight(midpoint[own])
        least = np.maximum(_MATTERS * np.where(long, biomass[long].sum(), biomass.sum()), _LEAST_KT)
        rows = table.index.to_numpy()[own]
        surveys[year] = survey = _Year(
            rows, lower[own], midpoint[own], numbers[own], weight[own], least
        )
        checks = (_weights, _lost_classes, _numbers, _ending, _order_of_ages)
        oddities = [oddity for check in checks for oddity in check(survey)]
        if year - 1 in surveys:
            oddities += _against_last_year(survey, surveys[year - 1])
        for column, row, cause in oddities:
            context.doubt_row(cause, column, row, year or None)


def _weights(survey: _Year) -> Iterator[_Oddity]:
    condition = np.where(survey.total > 0, survey.weight / survey.usual, np.nan)
    beside = pd.DataFrame(_neighbours(condition)).mean().to_numpy()
    for expected, factor, whose in (
        (survey.usual, _OFF_THE_CURVE, "a capelin of that length usually weighs"),
        (survey.usual * beside, _OFF_THE_NEIGHBOURS, "the classes beside it suggest"),
    ):
        stake = survey.total * (survey.weight - expected)
        for at in _worst(_beyond(survey.weight, expected, factor), stake, survey.least):
            yield _Oddity(
                "weight_g",
                survey.rows[at],
                f"the {survey.lower[at]:g} cm class weighs {survey.weight[at]:.4g} g, and {whose} "
                f"{expected[at]:.3g} g. {_at_stake(stake[at])} Is it mistyped, or in another unit?",
            )


def _lost_classes(survey: _Year) -> Iterator[_Oddity]:
    width = 2 * (survey.midpoint - survey.lower)[:-1]
    lost = np.diff(survey.lower) > 1.5 * width
    stake = (survey.total[:-1] + survey.total[1:]) / 2 * survey.usual[:-1]
    for at in _worst(lost, stake, survey.least[1:]):
        yield _Oddity(
            "length_cm",
            survey.rows[at + 1],
            f"there is no class between {survey.lower[at]:g} and {survey.lower[at + 1]:g} cm, "
            "where there are many fish. Has a row been lost?",
        )


def _numbers(survey: _Year) -> Iterator[_Oddity]:
    """A class, or one age in it, that stands far above or below both of its neighbours."""
    ages = [f"of age {age}" for age in range(1, survey.numbers.shape[1])]
    series = [("in all", survey.total, _CLASS_FACTOR)]
    series += [(age, survey.numbers[:, at], _CELL_FACTOR) for at, age in enumerate(ages)]
    for which, count, factor in series:
        beside = _neighbours(count)
        high, low = np.fmax(*beside), np.minimum(*beside)
        between = np.sqrt(beside.prod(axis=0))
        spike = count > factor * high
        dip = (count < low / factor) | (count < between / _OFF_THE_SLOPE)
        stake = (count - np.where(spike, high, between)) * survey.usual
        for at in _worst((spike | dip) & (np.abs(stake) > survey.least), stake, survey.least):
            others = " and ".join(f"{n:.3g}" for n in beside[:, at] if not np.isnan(n))
            yield _Oddity(
                "ages",
                survey.rows[at],
                f"the {survey.lower[at]:g} cm class has {count[at]:.4g} billion fish {which}, "
                f"beside {others} in its neighbours. {_at_stake(stake[at])} Is it mistyped, or a "
                "code for a missing value?",
            )


def _ending(survey: _Year) -> Iterator[_Oddity]:
    biomass = survey.total * survey.usual
    if not (found := np.flatnonzero(biomass)).size:
        return
    last = found[-1]
    if biomass[last] > survey.least[last]:
        yield _Oddity(
            "length_cm",
            survey.rows[last],
            f"the survey ends at {survey.lower[last]:g} cm with {biomass[last]:,.0f} kt in that "
            "class, where it usually tails off. Have the longest classes been lost?",
        )


def _order_of_ages(survey: _Year) -> Iterator[_Oddity]:
    totals = survey.numbers[:, :-1].sum(axis=0)
    ages = np.flatnonzero(totals > _FEW_BILLIONS)
    lengths = survey.midpoint @ survey.numbers[:, ages] / totals[ages]
    for at in np.flatnonzero(np.diff(lengths) < -0.5)[:1]:
        yield _Oddity(
            "ages",
            survey.rows[0],
            f"age {ages[at] + 1} is {lengths[at]:.1f} cm long on average, and age "
            f"{ages[at + 1] + 1} only {lengths[at + 1]:.1f} cm. Are their columns swapped?",
        )


def _against_last_year(survey: _Year, before: _Year) -> Iterator[_Oddity]:
    if survey.numbers.any() and np.array_equal(survey.numbers, before.numbers):
        yield _Oddity(
            "ages", survey.rows[0], "the numbers are those of the year before. Are they a copy?"
        )
    older, earlier = survey.numbers[:, 2:-1].sum(), before.numbers[:, 1:].sum()
    if older > _COHORT_GROWTH * max(earlier, _FEW_BILLIONS):
        yield _Oddity(
            "ages",
            survey.rows[0],
            f"the {older:.3g} billion fish from age 3 are {times(older / max(earlier, 1e-9))} "
            "their number a year before. Is one of the two years in another unit?",
        )


def _neighbours(values: Floats) -> Floats:
    return np.stack([np.append(np.nan, values[:-1]), np.append(values[1:], np.nan)])


def _beyond(values: Floats, expected: Floats, factor: float) -> np.ndarray:
    return (values > factor * expected) | (values < expected / factor)


def _worst(odd: np.ndarray, stake: Floats, least: Floats) -> list[int]:
    """The odd class with the most at stake, if the odd ones together matter."""
    size = np.where(odd, np.abs(stake), 0)
    return [int(size.argmax())] if (size / least).sum() > 1 else []


def _at_stake(kilotonnes: float) -> str:
    return f"That is {abs(kilotonnes):,.0f} kt {'more' if kilotonnes > 0 else 'less'} in the stock."
