"""A project's length distributions, as what each measured fish adds to that of its haul."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading.context import listed, quoted
from capjax.reading.formats.polygons import METRES_PER_NMI
from capjax.reading.formats.stox_project.biotic import STAGES, Biotic, read_biotic
from capjax.reading.formats.stox_project.processes import Process
from capjax.stocks.survey import species

_STEPS = (
    "LengthDistribution",
    "RegroupLengthDistribution",
    "RelativeLengthDistribution",
    "GearDependentLengthDistributionCompensation",
    "LengthDependentLengthDistributionCompensation",
)


class Lengths(NamedTuple):
    """A LengthDistributionData.

    Attributes:
        fish: With the `raised` number that each stands for in its catch, its `amount` in the
            distribution, and the `lower` edge and `width` of its class.
        kind: StoX's LengthDistributionType.
    """

    biotic: Biotic
    fish: pd.DataFrame
    kind: str
    per_area: bool = False


class Samples:
    """Reads the biotic tables of each process once."""

    def __init__(self) -> None:
        self.of: Callable[[Process], Biotic] = cache(read_biotic)

    def lengths(self, user: Process) -> Lengths:
        """The LengthDistributionData that `user` takes."""
        step = user.input("LengthDistributionData", *_STEPS)
        if step.function == "LengthDistribution":
            return _distribution(step, self.of(step.input("StoxBioticData")))
        found = self.lengths(step)
        fish = found.fish
        if step.function == "RegroupLengthDistribution":
            width = step.number("LengthInterval")
            lower = np.floor(fish["lower"] / width + 1e-6) * width
            return found._replace(fish=fish.assign(lower=lower, width=width))
        if step.function == "RelativeLengthDistribution":
            return found._replace(fish=_in_percent(fish), kind="Percent", per_area=False)
        metres = _by_gear(step, fish) if "Gear" in step.function else _by_length(step, fish)
        amount = fish["amount"] * METRES_PER_NMI / metres
        return found._replace(fish=fish.assign(amount=amount), per_area=True)

    def behind(self, super_individuals: Process) -> Biotic:
        """The tables that a SuperIndividuals process takes its fish from."""
        individuals = super_individuals.input("IndividualsData", "Individuals")
        return self.of(individuals.input("StoxBioticData"))

    def biology(self, chain: list[Process], lengths: Lengths) -> pd.DataFrame | None:
        """The fish that the super-individuals are made of, if they are not those of `lengths`."""
        if not chain:
            return None
        own = self.behind(chain[0])
        return None if own is lengths.biotic else own.fish


def chosen_species(fish: pd.DataFrame, among: list[str], wanted: str, project: str) -> str:
    """The one of the categories `among` that `wanted` names, or named before a translation."""
    found = species.matching(wanted, among)
    if not found:
        own = fish[fish["SpeciesCategory"].isin(among)].drop_duplicates("SpeciesCategoryKey")
        own = own[
            own["SpeciesCategoryKey"].isin(species.matching(wanted, own["SpeciesCategoryKey"]))
        ]
        found = own["SpeciesCategory"].unique().tolist()
    if len(found) != 1:
        names = listed(map(quoted, found or among), 20)
        raise InputError(f"--species {wanted}: choose one of those in {project}: {names}")
    return found[0]


def name_of(fish: pd.DataFrame) -> str:
    """The species of the fish as --species gives it, which knows capelin under any category."""
    if fish["SpeciesCategory"].nunique() > 1:
        return species.ALL
    name = str(fish["SpeciesCategory"].iloc[0])
    keys = {species.known(key) for key in fish["SpeciesCategoryKey"].unique()}
    if keys == {species.CAPELIN}:
        return "capelin"
    return own.names[0] if name.isdecimal() and (own := species.known(name)) else name


def class_width(user: Process, fish: pd.DataFrame, matters: bool = True) -> float:
    """That of the length classes. Where it `matters` to the numbers, there must be just one."""
    widths = np.unique(fish["width"].dropna())
    if not len(widths) or (matters and len(widths) > 1):
        raise user.refusal(
            f"length classes of several or unknown widths ({listed(widths)} cm)",
            "Add RegroupLengthDistribution before this process",
        )
    return float(widths.max())


def measured(remarks: Remarks, user: Process, fish: pd.DataFrame) -> pd.DataFrame:
    """The fish that have a length. Each must have an amount."""
    known = fish["lower"].notna()
    if not known.any():
        raise user.error("no fish of the species was measured in the hauls that it uses")
    if (unraised := known & ~np.isfinite(fish["amount"])).any():
        raise user.error(
            f"the sample {fish['Sample'][unraised].iloc[0]!r} cannot be raised. It lacks the size "
            "of its catch or subsample, the towed distance, or a row in the table of sweep widths"
        )
    if not known.all():
        remarks.note(f"Left out {(~known).sum():,} fish that have no length.")
    return fish[known]


def fish_table(fish: pd.DataFrame, haul: str, biology: pd.DataFrame | None) -> pd.DataFrame:
    """capjax's table of fish, with the ages and weights that any `biology` has for them.

    The raising factors are in proportion to the amounts, and add up to the haul's catch. A `stage`
    is the project's code, as text.
    """
    sums = fish.groupby(haul)[["raised", "amount"]].transform("sum")
    own = fish
    if biology is not None:
        own = fish[["Individual"]].merge(biology.drop_duplicates("Individual"), "left")
        own = own.set_axis(fish.index)
    codes = own[STAGES]
    numbered = codes.where(codes.apply(pd.to_numeric, errors="coerce").notna())
    table = {
        "haul": fish[haul],
        "species": fish["SpeciesCategory"],
        "length_cm": fish["IndividualTotalLength"],
        "age": own["IndividualAge"],
        "weight_g": own["IndividualRoundWeight"].where(own["IndividualRoundWeight"] > 0),
        "stage": pd.concat([numbered, codes], axis=1).bfill(axis=1).iloc[:, 0],
        "raising_factor": (fish["amount"] * sums["raised"] / sums["amount"]).fillna(0),
    }
    return pd.DataFrame(table)


def years_of(hauls: pd.DataFrame) -> pd.Series:
    """The year of each haul."""
    return pd.to_numeric(hauls["DateTime"].astype(str).str[:4], errors="coerce")


def _distribution(step: Process, biotic: Biotic) -> Lengths:
    kind = step.choice("LengthDistributionType", "Normalized", "Standard", "Percent")
    priority = step.choice("RaisingFactorPriority", "Weight", "Number", "Count")
    fish = biotic.fish
    fish = fish[fish["IndividualTotalLength"].notna().groupby(fish["Sample"]).transform("any")]
    first, second = (
        (fish[f"CatchFraction{by}"] / fish[f"Sample{by}"]).replace(np.inf, np.nan)
        for by in (("Weight", "Number") if priority == "Weight" else ("Number", "Weight"))
    )
    raised = first.fillna(second)
    if kind == "Percent":  # A lone sample has its shape without being raised.
        lone = fish.groupby(["Haul", "SpeciesCategory"])["Sample"].transform("nunique") == 1
        raised = raised.mask(lone & ~(raised > 0), 1.0)
    fish = fish.assign(
        raised=raised,
        amount=raised / fish["EffectiveTowDistance"] if kind == "Normalized" else raised,
        lower=fish["IndividualTotalLength"],
        width=fish["LengthResolution"],
    )
    return Lengths(biotic, _in_percent(fish) if kind == "Percent" else fish, kind)


def _in_percent(fish: pd.DataFrame) -> pd.DataFrame:
    total = fish.groupby(["Haul", "SpeciesCategory"])["amount"].transform("sum")
    return fish.assign(amount=100 * fish["amount"] / total)


def _looked_up(
    step: Process, fish: pd.DataFrame, table: pd.DataFrame, keys: list[str]
) -> pd.DataFrame:
    if table.duplicated(keys).any():
        raise step.error(f"its table repeats a {' and '.join(keys)}")
    return fish[keys].merge(table, "left", keys).set_axis(fish.index)


def _by_gear(step: Process, fish: pd.DataFrame) -> pd.Series:
    keys = step.choice("CompensationMethod", "Gear", "Cruise", "GearAndCruise").split("And")
    table = step.rows("CompensationTable", keys, ["SweepWidth"])
    return _looked_up(step, fish, table, keys)["SweepWidth"]


def _by_length(step: Process, fish: pd.DataFrame) -> pd.Series:
    """Herding widens the sweep to Alpha L^Beta metres, for L from LMin to LMax."""
    method, keys = (
        step.choice("CompensationMethod", "LengthDependentSweepWidth"),
        ["SpeciesCategory"],
    )
    table = step.rows(f"{method}Parameters", keys, ["Alpha", "Beta", "LMin", "LMax"])
    own = _looked_up(step, fish, table, keys)
    length = (fish["lower"] + fish["width"] / 2).clip(own["LMin"], own["LMax"])
    return own["Alpha"] * length ** own["Beta"]
