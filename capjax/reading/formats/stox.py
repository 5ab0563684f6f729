"""StoX's super-individuals, and what they share with its reports.

StoX counts individuals and weighs in grams unless a `Unit` column says otherwise. Its lengths are
lower edges in cm. A row without a `Survey` lies in a stratum that is no part of the estimate, as
does one whose `includeintotal` is false in StoX 2.7.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.reading.checks import first
from capjax.reading.context import Context, listed, quoted
from capjax.reading.headers import AGE
from capjax.reading.schema import Column, Schema
from capjax.reading.survey.classes import USUAL_WIDTH
from capjax.reading.survey.fish import Fish, by_age, survey_table

AMOUNT = q.Quantity("an amount in StoX's own unit")


def optional(name: str) -> Column:
    """A column of numbers that a file need not have or fill."""
    return Column(name, AMOUNT, required=False, blank_ok=True)


def label(name: str) -> Column:
    """A column of text that a file need not have or fill."""
    return Column(name, required=False, blank_ok=True)


_ONE_OF = ("Survey", "SpeciesCategory", "year", "Frequency", "BootstrapID")
_INCLUDED = label("includeintotal")
_TRUTH = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
SCOPE = (*map(label, _ONE_OF), _INCLUDED)
STOX_AGE = replace(AGE, name="IndividualAge", blank_ok=True)
STOX_LENGTH = Column(
    "IndividualTotalLength", q.Quantity("a length in cm", "", (0, 60)), blank_ok=True
)


def in_scope(frame: pd.DataFrame, amount: str, context: Context) -> np.ndarray:
    """Which rows have an amount, and are of the one survey and species."""
    keep = frame[amount].notna().to_numpy()
    if "Survey" in frame and (frame["Survey"][keep] != "").any():
        outside = keep & (frame["Survey"] == "").to_numpy()
        if lost := frame[amount][outside].sum():
            share = lost / frame[amount].sum()
            context.note(f"rows that belong to no survey were left out: {share:.1%} of {amount}")
        keep = keep & ~outside
    if _INCLUDED.name in frame:
        keep = _included(frame, amount, keep, context)
    if "SpeciesCategory" in frame and (wanted := context.option("species")):
        names = frame["SpeciesCategory"]
        parts = {name: [name.casefold(), *name.casefold().split("/")] for name in names.unique()}
        keep = keep & names.map(lambda name: wanted.casefold() in parts[name]).to_numpy(dtype=bool)
        if not keep.any():
            raise context.error(f"has no {quoted(wanted)}, but {listed(map(quoted, parts))}")
    for name in _ONE_OF:
        if name in frame and len(values := set(frame[name][keep]) - {""}) > 1:
            remedy = "choose with --species" if name == "SpeciesCategory" else "keep one"
            raise context.error(f"has {listed(map(quoted, sorted(values)))}; {remedy}", name)
    if not keep.any():
        raise context.error("has no values", amount)
    return keep


def _included(frame: pd.DataFrame, amount: str, keep: np.ndarray, context: Context) -> np.ndarray:
    """`keep` without the strata that StoX 2.7 leaves out of its total."""
    marks = frame[_INCLUDED.name].str.lower().map(_TRUTH)
    if (at := first(keep & marks.isna().to_numpy())) is not None:
        raise context.error("must be true or false", _INCLUDED.name, at)
    outside = keep & ~marks.to_numpy(bool)
    if (outside == keep).all() and keep.any():
        raise context.error("is false in every row, so no fish are counted", _INCLUDED.name)
    if lost := frame[amount][outside].sum():
        context.note(
            "rows of strata that are not included in the total were left out: "
            f"{lost / frame[amount][keep].sum():.1%} of {amount}"
        )
    return keep & ~outside


def measured(frame: pd.DataFrame, amount: str, keep: np.ndarray, context: Context) -> np.ndarray:
    """`keep` without the rows that have no length, and so no class."""
    lacking = keep & frame[STOX_LENGTH.name].isna().to_numpy()
    if (keep == lacking).all():
        raise context.error("has no values", STOX_LENGTH.name)
    if lost := frame[amount][lacking].sum():
        context.warn(
            f"fish without a length were left out: {lost / frame[amount][keep].sum():.2%} of "
            f"{amount} (rows {listed(frame.index[lacking])})"
        )
    return keep & ~lacking


def grouped_survey(groups: pd.DataFrame, width: float, context: Context) -> pd.DataFrame:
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
    keep = measured(frame, "Abundance", in_scope(frame, "Abundance", context), context)
    fish = frame[keep]
    weight = fish.get("IndividualRoundWeight", fish["Abundance"] * np.nan)
    if "Biomass" in fish:
        mean = (fish["Biomass"] / fish["Abundance"]).where(fish["Abundance"] > 0)
        weight = mean.where(mean.notna(), weight.to_numpy())
    elif "IndividualRoundWeight" not in fish:
        raise context.error("has neither Biomass nor IndividualRoundWeight, so no weights")
    groups = pd.DataFrame(
        {
            "length": fish[STOX_LENGTH.name],
            "age": fish[STOX_AGE.name],
            "number": fish["Abundance"] / 1e9,
        }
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
        if len(years) > 1 and all(year.isdecimal() for year in years):
            raise context.error(f"has hauls from {listed(sorted(years))}; keep one", "DateTime")
        if len(years) == 1 and (year := years.pop()).isdecimal():
            groups = groups.assign(year=int(year))
    resolution = fish["LengthResolution"].max() if "LengthResolution" in fish else np.nan
    return grouped_survey(groups, resolution if resolution > USUAL_WIDTH else USUAL_WIDTH, context)


def _version_2(mark: Column) -> Schema:
    """The super-individuals of StoX 2.7 and earlier, which the column `mark` gives away."""
    aliases = {
        STOX_LENGTH: ("LenGrp", "LengthCentimeter", "length"),
        STOX_AGE: ("age",),
        optional("IndividualRoundWeight"): ("IndividualWeightGram", "weight"),
        optional("LengthResolution"): ("LenIntv",),
        label("SpeciesCategory"): ("SpecCat",),
    }
    columns = [replace(column, aliases=names) for column, names in aliases.items()]
    columns += [
        Column("Abundance", AMOUNT, blank_ok=True),
        label("year"),
        replace(mark, required=True),
    ]
    return Schema(
        "StoX 2.7 super-individuals", tuple(columns), finish=_from_individuals, has_totals=False
    )


SUPER_INDIVIDUALS = Schema(
    "StoX super-individuals",
    (
        *(STOX_LENGTH, STOX_AGE, Column("Abundance", AMOUNT, blank_ok=True), *SCOPE),
        *map(optional, ("Biomass", "IndividualRoundWeight", "LengthResolution")),
        *map(label, ("DateTime", "Individual", "Stratum", "Layer", "Beam")),
    ),
    forms=(_version_2(_INCLUDED), _version_2(label("LenGrp"))),
    finish=_from_individuals,
    has_totals=False,
)
