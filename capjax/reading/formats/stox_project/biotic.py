"""The hauls, samples and fish that a process of a project passed on."""

from typing import NamedTuple

import pandas as pd

from capjax.core.errors import InputError
from capjax.reading.context import quoted
from capjax.reading.formats.stox_project.outputs import RERUN
from capjax.reading.formats.stox_project.processes import Process

STAGES = ["IndividualMaturity", "maturationstage"]

_LEVELS = ("Cruise", "Station", "Haul", "SpeciesCategory", "Sample", "Individual")
_RAISING = ("CatchFractionWeight?", "CatchFractionNumber?", "SampleWeight?", "SampleNumber?")
_MEASURES = ("IndividualTotalLength", "LengthResolution", "IndividualRoundWeight", "IndividualAge")
_STAGES = tuple(f"{name}?" for name in STAGES)
_COLUMNS = {
    "Cruise": ((), ()),
    "Station": (("DateTime?",), ("Latitude", "Longitude")),
    "Haul": (("Gear?",), ("EffectiveTowDistance?",)),
    "SpeciesCategory": ((), ()),
    "Sample": ((), _RAISING),
    "Individual": (_STAGES, _MEASURES),
}


class Biotic(NamedTuple):
    """StoX's tables, each with the columns of those above it.

    Attributes:
        hauls: A station whose hauls were filtered out has a row with no Haul.
        place: The file of the fish, for messages.
    """

    hauls: pd.DataFrame
    samples: pd.DataFrame
    fish: pd.DataFrame
    place: str


def read_biotic(process: Process) -> Biotic:
    """The StoxBioticData of `process`, from its own files or else from those of its users."""
    if not process.writes:
        if process.function == "FilterStoxBiotic" and "FilterExpression" not in process.parameters:
            return read_biotic(process.input("StoxBioticData"))
        users = process.users("LengthDistribution")
        lengths = next((each for each in users if each.writes), None)
        individuals = [each for each in process.users("Individuals") if each.writes]
        if individuals and (lengths or not users):
            return _passed_on(lengths, individuals[0])
    tables: dict[str, pd.DataFrame] = {}
    for depth, level in enumerate(_LEVELS):
        keys, (text, numbers) = [f"{name}Key" for name in _LEVELS[: depth + 1]], _COLUMNS[level]
        table = process.output(level, [*keys, level, *text], numbers).dropna(subset=keys[-1])
        for bad, cause in (
            (table[level].isna() & (level == "Sample"), f"has no Sample. {RERUN}"),
            (table.duplicated(keys) & (level != "Individual"), "repeats a key"),
        ):
            for row in table.index[bad][:1]:
                raise InputError(f"{process.place(level)}, row {row + 2}: {cause}")
        if depth:
            above = _LEVELS[depth - 1]
            table = table.merge(tables[above], "left", keys[:-1], indicator=True)
            if (lost := table.pop("_merge") == "left_only").any():
                raise InputError(
                    f"{process.place(above)}: is cut short, as it lacks the {above} of "
                    f"{quoted(str(table[level][lost].iloc[0]))}. {RERUN}"
                )
        tables[level] = table
    stations, hauls = tables["Station"], tables["Haul"]
    hauls = pd.concat([hauls, stations[~stations["Station"].isin(hauls["Station"])]])
    fish, place = tables["Individual"], process.place("Individual")
    return Biotic(hauls.reset_index(drop=True), tables["Sample"], fish, place)


def _passed_on(lengths: Process | None, individuals: Process) -> Biotic:
    """The length distribution lists every haul, and the individuals those fish that were used."""
    text = ["Cruise", "Station", "Haul", "DateTime?", "Gear?"]
    numbers = ["Latitude", "Longitude", "EffectiveTowDistance?"]
    names = ["SpeciesCategoryKey", "SpeciesCategory", "Sample", "Individual", *_STAGES]
    fish = individuals.output("IndividualsData", [*text, *names], [*numbers, *_RAISING, *_MEASURES])
    fish = fish.dropna(subset="Individual").drop_duplicates("Individual")
    hauls = lengths.output("LengthDistributionData", text, numbers) if lengths else fish
    hauls = hauls.drop_duplicates(["Station", "Haul"])
    return Biotic(hauls, fish.drop_duplicates("Sample"), fish, individuals.place("IndividualsData"))
