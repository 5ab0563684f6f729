"""The output files of StoX: super-individuals, and reports of its bootstrap.

StoX counts individuals and weighs in grams unless a `Unit` column says otherwise. Its lengths are
lower edges in cm. A row without a `Survey` lies in a stratum that is no part of the estimate.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from capjax.errors import InputError
from capjax.reading import units
from capjax.reading.checks import first
from capjax.reading.classes import USUAL_WIDTH
from capjax.reading.context import Context, listed, quoted
from capjax.reading.fish import CONDITION, Fish, by_age, survey_table
from capjax.reading.headers import AGE
from capjax.reading.numbers import Floats
from capjax.reading.schema import Column, Schema
from capjax.reading.table import frame_of

_TARGETS = {"Abundance": ("individuals", "billions"), "Biomass": ("g", "kt")}
_STATISTICS = {"mean": "mean", "sd": "sd", "cv": "cv", "q05": "5%", "q50": "50%", "q95": "95%"}


def _optional(name: str) -> Column:
    return Column(name, required=False, blank_ok=True)


def _label(name: str) -> Column:
    return Column(name, "text", required=False, blank_ok=True)


_SCOPE = (_label("Survey"), _label("SpeciesCategory"))
_AGE = replace(AGE, name="IndividualAge", blank_ok=True)
_LENGTH = Column("IndividualTotalLength", maximum=60, blank_ok=True)


def _in_scope(frame: pd.DataFrame, amount: str, context: Context) -> np.ndarray:
    """Which rows have an amount, and are of the one survey and species."""
    keep = frame[amount].notna().to_numpy()
    if "Survey" in frame and (frame["Survey"][keep] != "").any():
        outside = keep & (frame["Survey"] == "").to_numpy()
        if lost := frame[amount][outside].sum():
            share = lost / frame[amount].sum()
            context.note(f"rows that belong to no survey were left out: {share:.1%} of {amount}")
        keep = keep & ~outside
    if "SpeciesCategory" in frame and (wanted := context.option("species")):
        names = frame["SpeciesCategory"]
        parts = {name: [name.casefold(), *name.casefold().split("/")] for name in names.unique()}
        keep = keep & names.map(lambda name: wanted.casefold() in parts[name]).to_numpy(dtype=bool)
        if not keep.any():
            raise context.error(f"has no {quoted(wanted)}, but {listed(map(quoted, parts))}")
    for name, remedy in (("Survey", "keep one"), ("SpeciesCategory", "choose with --species")):
        if name in frame and len(values := set(frame[name][keep]) - {""}) > 1:
            raise context.error(f"has {listed(map(quoted, sorted(values)))}; {remedy}", name)
    if not keep.any():
        raise context.error("has no values", amount)
    return keep


def _converted(frame: pd.DataFrame, name: str, keep: np.ndarray, context: Context) -> Floats:
    """A column of abundance in billions, or of biomass in kt."""
    default, wanted = _TARGETS[name.partition("_")[0]]
    labels = frame["Unit"].to_numpy() if "Unit" in frame else np.full(len(frame), default)
    values = frame[name].to_numpy().copy()
    for label in dict.fromkeys(labels[keep]):
        unit = units.unit_named(label)
        if unit is None or unit not in units.alike(wanted):
            cause = f"is not a unit of {name} that capjax knows"
            raise context.error(cause, "Unit", first(keep & (labels == label)))
        times, over = units.factors(unit, wanted)
        values[labels == label] *= times / over
    return values


def _measured(frame: pd.DataFrame, amount: str, keep: np.ndarray, context: Context) -> np.ndarray:
    """`keep` without the rows that have no length, and so no class."""
    lacking = keep & frame[_LENGTH.name].isna().to_numpy()
    if (keep == lacking).all():
        raise context.error("has no values", _LENGTH.name)
    if lost := frame[amount][lacking].sum():
        context.warn(
            f"fish without a length were left out: {lost / frame[amount][keep].sum():.2%} of "
            f"{amount} (rows {listed(frame.index[lacking])})"
        )
    return keep & ~lacking


def _table(groups: pd.DataFrame, width: float, context: Context) -> pd.DataFrame:
    """The survey from columns `length`, `age`, `number` and `weight`."""
    width = context.option("class_width") or width
    lower = (np.floor(groups["length"].to_numpy() / width + 1e-6) * width).round(6)
    numbers = by_age(groups["age"].to_numpy(), groups["number"].to_numpy())
    year = groups["year"].to_numpy() if "year" in groups else None
    weight = groups["weight"].to_numpy()
    fish = Fish(groups.index.to_numpy(), year, lower, lower + width / 2, numbers, weight)
    stated = ("length_mark", "length_unit", "number_unit", "weight_unit")
    if any(context.option(name) for name in stated):
        context.warn("StoX fixes its own units and class edges; options for them were not applied")
    return survey_table(fish, context)


def _from_individuals(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    keep = _measured(frame, "Abundance", _in_scope(frame, "Abundance", context), context)
    fish = frame[keep]
    weight = fish.get("IndividualRoundWeight", fish["Abundance"] * np.nan)
    if "Biomass" in fish:
        mean = (fish["Biomass"] / fish["Abundance"]).where(fish["Abundance"] > 0)
        weight = mean.where(mean.notna(), weight.to_numpy())
    elif "IndividualRoundWeight" not in fish:
        raise context.error("has neither Biomass nor IndividualRoundWeight, so no weights")
    groups = pd.DataFrame(
        {"length": fish[_LENGTH.name], "age": fish[_AGE.name], "number": fish["Abundance"] / 1e9}
    ).assign(weight=weight)
    if "Individual" in fish:
        repeat = (fish["Individual"] != "") & fish.duplicated()
        if repeat.any():
            stake = (
                f"rows {listed(fish.index[repeat])} duplicate earlier individuals, with "
                f"{groups['number'][repeat].sum():.4g} billion fish"
            )
            if context.option("duplicates") is None:
                raise context.error(f"{stake}. Remove them, or give --duplicates add|first")
            context.note(f"{stake}; --duplicates {context.option('duplicates')} was applied")
            groups = groups[~repeat] if context.option("duplicates") == "first" else groups
    if "DateTime" in fish:
        years = {text[:4] for text in fish["DateTime"].unique() if text}
        if len(years) == 1 and (year := years.pop()).isdecimal():
            groups = groups.assign(year=int(year))
    resolution = fish["LengthResolution"].max() if "LengthResolution" in fish else np.nan
    return _table(groups, resolution if resolution > USUAL_WIDTH else USUAL_WIDTH, context)


SUPER_INDIVIDUALS = Schema(
    "StoX super-individuals",
    (
        *(_LENGTH, _AGE, Column("Abundance", blank_ok=True), *_SCOPE),
        *map(_optional, ("Biomass", "IndividualRoundWeight", "LengthResolution")),
        *map(_label, ("DateTime", "Individual", "Stratum", "Layer", "Beam", "Frequency")),
    ),
    finish=_from_individuals,
)


def _means(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A report's mean `Abundance` or `Biomass`, summed to `length` and `age`."""
    names = [name for name in frame.columns if name.endswith("_sum_mean")]
    keep = _measured(frame, names[0], _in_scope(frame, names[0], context), context)
    means = {name.partition("_")[0]: _converted(frame, name, keep, context) for name in names}
    groups = frame.assign(length=frame[_LENGTH.name], age=frame[_AGE.name], **means)[keep]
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
    return _table(means.assign(number=number, weight=biomass / number), width, context)


def _usual_weight(means: pd.DataFrame, width: float) -> pd.Series:
    return CONDITION * (means["length"] + width / 2) ** 3


def _report(target: str) -> Schema:
    other = next(name for name in _TARGETS if name != target)
    means = Column(f"{target}_sum_mean", blank_ok=True), _optional(f"{other}_sum_mean")
    return Schema("StoX report", (_LENGTH, _AGE, *means, *_SCOPE, _label("Unit")), finish=_means)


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


def _from_ages(target: str, frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    keep = _in_scope(frame, f"{target}_sum_mean", context)
    if frame[keep].duplicated(_AGE.name).any():
        raise context.error(
            "has several rows for an age, and their spreads cannot be added. In StoX, group the "
            "report by Survey, SpeciesCategory and IndividualAge alone"
        )
    columns: dict[str, object] = {"age": frame[_AGE.name]}
    for name, suffix in _STATISTICS.items():
        if (header := f"{target}_sum_{suffix}") in frame:
            scaled = name != "cv"
            columns[name] = _converted(frame, header, keep, context) if scaled else frame[header]
    return pd.DataFrame(columns, index=frame.index).assign(unit=_TARGETS[target][1])[keep]


def _by_age(target: str) -> Schema:
    statistics = [
        Column(f"{target}_sum_{suffix}", required=name == "mean", blank_ok=True)
        for name, suffix in _STATISTICS.items()
    ]
    columns = (_AGE, *statistics, *_SCOPE, _label("Unit"))
    return Schema("StoX report by age", columns, finish=partial(_from_ages, target))


BOOTSTRAP_BY_AGE = Schema("StoX report by age", (), forms=tuple(map(_by_age, _TARGETS)))
"""A row for each `age` (NaN for unknown): `mean`, and `sd`, `cv`, `q05`, `q50`, `q95` if reported.

The column `unit` is "billions" for a report of abundance and "kt" for one of biomass.
"""
