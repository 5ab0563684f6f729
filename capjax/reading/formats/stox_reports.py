"""The reports of StoX's bootstrap by length and age, as a survey."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from capjax.core import units
from capjax.core.errors import InputError
from capjax.reading.checks import first
from capjax.reading.context import Context
from capjax.reading.formats.stox import (
    AMOUNT,
    SCOPE,
    STOX_AGE,
    STOX_LENGTH,
    grouped_survey,
    in_scope,
    label,
    measured,
    optional,
)
from capjax.reading.numbers import Floats
from capjax.reading.schema import Column, Schema
from capjax.reading.survey.classes import USUAL_WIDTH
from capjax.reading.survey.fish import CONDITION
from capjax.reading.table import frame_of

_TARGETS = {"Abundance": ("individuals", "billions"), "Biomass": ("g", "kt")}


def _converted(frame: pd.DataFrame, name: str, keep: np.ndarray, context: Context) -> Floats:
    """A column of abundance in billions, or of biomass in kt."""
    default, wanted = _TARGETS[name.partition("_")[0]]
    labels = frame["Unit"].to_numpy() if "Unit" in frame else np.full(len(frame), default)
    values = frame[name].to_numpy().copy()
    for text in dict.fromkeys(labels[keep]):
        unit = units.unit_named(text)
        if unit is None or unit not in units.alike(wanted):
            cause = f"is not a unit of {name} that capjax knows"
            raise context.error(cause, "Unit", first(keep & (labels == text)))
        times, over = units.factors(unit, wanted)
        values[labels == text] *= times / over
    return values


def _means(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A report's mean `Abundance` or `Biomass`, summed to `length` and `age`."""
    names = [name for name in frame.columns if name.endswith("_sum_mean")]
    keep = measured(frame, names[0], in_scope(frame, names[0], context), context)
    means = {name.partition("_")[0]: _converted(frame, name, keep, context) for name in names}
    groups = frame.assign(length=frame[STOX_LENGTH.name], age=frame[STOX_AGE.name], **means)[keep]
    sums = groups.reset_index().groupby(["length", "age"], dropna=False, as_index=False)
    return sums.agg({"row": "min", **dict.fromkeys(means, "sum")}).set_index("row")


def _from_means(means: pd.DataFrame, weighed: bool, context: Context) -> pd.DataFrame:
    steps = np.diff(np.unique(means["length"]))
    width = 1.0 if len(steps) > 4 and (means["length"] % 1 == 0).all() else USUAL_WIDTH
    both = "Put the reports of abundance and biomass in one folder, and give the folder"
    if "Biomass" not in means and weighed:
        raise context.error(f"a report of abundance has no weights. {both}")
    if "Abundance" not in means:
        if not weighed:
            raise context.error(f"a report of biomass has no numbers. {both}")
        means = means.assign(Abundance=means["Biomass"] / _usual_weight(means, width))
        context.warn(
            "a report of biomass has no numbers. The biomass is the report's, but numbers and "
            f"weights are assumed, from {CONDITION} g per cubic cm of length. {both}"
        )
    number = means["Abundance"].fillna(0)
    biomass = means.get("Biomass", number * np.nan)
    if ((biomass > 0) & (number == 0)).any():
        row = means.index[(biomass > 0) & (number == 0)][0]
        raise context.error(f"row {row} has biomass but no abundance: the reports do not match")
    return grouped_survey(means.assign(number=number, weight=biomass / number), width, context)


def _usual_weight(means: pd.DataFrame, width: float) -> pd.Series:
    return CONDITION * (means["length"] + width / 2) ** 3


def _report(target: str) -> Schema:
    other = next(name for name in _TARGETS if name != target)
    means = Column(f"{target}_sum_mean", AMOUNT, blank_ok=True), optional(f"{other}_sum_mean")
    return Schema(
        "StoX report",
        (STOX_LENGTH, STOX_AGE, *means, *SCOPE, label("Unit")),
        finish=_means,
        has_totals=False,
    )


def _from_report(weighed: bool, frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    return _from_means(_means(frame, context), weighed, context)


def by_length(weighed: bool) -> list[Schema]:
    """The forms by which one report by length and age is a survey."""
    return [replace(_report(name), finish=partial(_from_report, weighed)) for name in _TARGETS]


def from_reports(members: list[Context], context: Context) -> pd.DataFrame:
    """The survey from a folder with a report of abundance and one of biomass."""
    expected = "a folder for a survey holds two StoX reports by length and age"
    if len(members) != 2:
        raise context.error(f"has {len(members)} files, but {expected}")
    report = Schema("StoX report", (), forms=tuple(map(_report, _TARGETS)))
    one, other = (frame_of(report, member).reset_index() for member in members)
    if set(one.columns) & set(other.columns) & set(_TARGETS):
        raise InputError(f"{context.name}: {expected}, one of abundance and one of biomass")
    means = one.merge(other, on=["length", "age"], how="outer")
    rows = means["row_x"].fillna(means["row_y"]).to_numpy(dtype=np.int64)
    return _from_means(means.set_axis(rows), True, context)
