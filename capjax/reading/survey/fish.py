"""Adds up groups of fish into the survey table, which all the survey's forms end in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.reading.context import Context
from capjax.reading.numbers import Floats
from capjax.reading.survey.oddities import screen_survey

LEAST_AGES = 5
CONDITION = 0.0042
"""Grams per cubic cm of length: the median of the bundled Barents Sea survey."""
WEIGHT_FACTOR = 30
"""A weight that is so many times off for its length is refused."""


class Fish(NamedTuple):
    """Groups of fish of one class and one mean weight.

    Attributes:
        numbers: Billions. A column for unknown age, then one for each age from 0.
        weight: Grams, NaN if unknown.
    """

    rows: np.ndarray
    year: np.ndarray | None
    lower: Floats
    midpoint: Floats
    numbers: Floats
    weight: Floats

    def where(self, keep: np.ndarray) -> Fish:
        """The groups that `keep` selects."""
        return Fish(*(None if part is None else part[keep] for part in self))  # type: ignore[arg-type]

    def classes(self) -> tuple[np.ndarray, np.ndarray]:
        """The first group of each year's class, in order, and the class of each group."""
        codes = np.unique(self.lower, return_inverse=True)[1]
        if self.year is not None:
            codes = np.unique(self.year, return_inverse=True)[1] * (codes.max() + 1) + codes
        _, heads, inverse = np.unique(codes, return_index=True, return_inverse=True)
        return heads, inverse


def by_age(age: Floats, number: Floats) -> Floats:
    """`Fish.numbers` from one age (NaN if unknown) and one number for each group."""
    column = np.nan_to_num(age, nan=-1).astype(int) + 1
    numbers = np.zeros((len(age), max(column.max() + 1, 2)))
    numbers[np.arange(len(age)), column] = number
    return numbers


def survey_table(fish: Fish, context: Context) -> pd.DataFrame:
    """One row for each year and class. Its weight is the mean that keeps the class's biomass."""
    if young := fish.numbers[:, 1].sum():
        context.note(f"{young:.4g} billion fish of age 0 were left out: the table starts at age 1")
    heads, group = fish.classes()

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(group, values, len(heads))

    count = fish.numbers[:, 0] + fish.numbers[:, 2:].sum(axis=1)
    weighed = fish.weight > 0
    # A class without fish keeps the plain mean of its weights.
    share = np.where(total(count)[group] > 0, count, weighed)
    share = share / np.where(total(share) > 0, total(share), 1)[group]
    weight = total(np.where(weighed, fish.weight, 0) * share)
    # Classes with no weight at all are reported by the study, for the rows that it uses.
    lacking = count * (~weighed & (weight[group] > 0))
    if lacking.any():
        at_stake = (lacking * weight[group] / total(share * weighed)[group].clip(1e-300)).sum()
        context.warn(
            f"{lacking.sum():.4g} billion fish without a weight count as no biomass. "
            f"At the mean weight of their class they would add {at_stake:.4g} kt"
        )
    weight = np.where(weight > 0, weight, np.nan)
    columns: dict[str, np.ndarray] = {} if fish.year is None else {"year": fish.year[heads]}
    columns |= {"length_cm": fish.lower[heads], "midpoint_cm": fish.midpoint[heads]}
    oldest = fish.numbers.shape[1] - 2
    for age in range(1, max(oldest, LEAST_AGES) + 1):
        columns[f"age{age}"] = total(fish.numbers[:, age + 1] if age <= oldest else count * 0)
    columns |= {"age_unknown": total(fish.numbers[:, 0]), "weight_g": weight}
    table = pd.DataFrame(columns, index=pd.Index(fish.rows[heads], name="row"))
    screen_survey(table, context)
    return table
