"""Which hauls give each PSU its lengths, and with what weights."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from capjax.reading.formats.polygons import METRES_PER_NMI
from capjax.reading.formats.stox_project.processes import Process
from capjax.stocks.survey.converted import depth_factor
from capjax.stocks.survey.echoes import POSITION, directions
from capjax.stocks.survey.project import echoes
from capjax.stocks.survey.project.lengths import Samples

Nasc = Callable[[Process], tuple[pd.DataFrame, str]]

_METHODS = (
    *("Equal", "NumberOfLengthSamples", "AcousticDensity"),
    *("NormalizedTotalWeight", "NormalizedTotalNumber", "NormalizedTotalCount"),
    *("SumWeightedNumber", "SumWeightedCount"),
    *("InverseSumWeightedNumber", "InverseSumWeightedCount"),
)
_LEAST_NMI_PER_DEGREE, _MOST_NMI_PER_DEGREE = 59.7, 60.4


def read_assignment(user: Process, samples: Samples, nasc: Nasc, khz: float | None) -> pd.DataFrame:
    """The PSU, Haul and WeightingFactor of the BioticAssignment that `user` takes."""
    step = user.input("BioticAssignment", "DefineBioticAssignment", "BioticAssignmentWeighting")
    if step.function == "DefineBioticAssignment":
        return _defined(step)
    table = read_assignment(step, samples, nasc, khz)
    method = step.choice("WeightingMethod", *_METHODS)
    if method == "Equal":
        return table
    if method == "AcousticDensity":
        weight = _acoustic_density(step, samples, nasc, khz)
    elif "SumWeighted" in method:
        weight = samples.lengths(step).fish.groupby("Haul")["amount"].sum()
        weight = 1 / weight[weight > 0] if method.startswith("Inverse") else weight
    elif method == "NumberOfLengthSamples":
        fish = samples.of(step.input("StoxBioticData")).fish
        weight = fish.groupby("Haul")["IndividualTotalLength"].count()
        weight = weight.clip(upper=step.number("MaxNumberOfLengthSamples", 100))
    else:
        caught = samples.of(step.input("StoxBioticData")).samples
        total = caught["CatchFractionWeight" if "Weight" in method else "CatchFractionNumber"]
        weight = (total / caught["EffectiveTowDistance"]).groupby(caught["Haul"]).agg(_whole_sum)
        if len(odd := weight.index[~np.isfinite(weight)].intersection(table["Haul"].tolist())):
            raise step.error(f"the haul {odd[0]!r} lacks its catch or its towed distance")
    factor = table["Haul"].map(weight).astype(float).fillna(0)
    return table.assign(WeightingFactor=table["WeightingFactor"] * factor)


def _whole_sum(values: pd.Series) -> float:
    return float(values.sum(skipna=False))


def _defined(step: Process) -> pd.DataFrame:
    table = step.defined("BioticAssignment", ["PSU?", "Layer?", "Haul?"], ["WeightingFactor?"])
    table = table.dropna(subset=["PSU", "Haul"]).fillna({"Layer": "", "WeightingFactor": 0.0})
    table = table.drop_duplicates(["PSU", "Layer", "Haul"])
    layers = table.groupby("PSU")["Layer"].transform("nunique")
    if (
        table.groupby(["PSU", "Haul", "WeightingFactor"])["Layer"].transform("size") < layers
    ).any():
        raise step.refusal("a BioticAssignment that differs between the layers of a PSU")
    return table.drop(columns="Layer").drop_duplicates()


def _acoustic_density(step: Process, samples: Samples, nasc: Nasc, khz: float | None) -> pd.Series:
    """In proportion to the fish per square mile that the echoes near each haul make."""
    from pyproj import Geod

    species = echoes.species_link(step)["SpeciesCategory"].unique()
    if len(species) != 1:
        raise step.error("its SpeciesLink must have one species")
    data, _ = nasc(step.input("NASCData"))
    strength = echoes.read_strength(step, species[0], data, khz)
    records = echoes.read_records(step, data, strength)
    if "AcousticPSU" in step.inputs:
        tags = step.input("AcousticPSU", "DefineAcousticPSU").defined("EDSU_PSU", ["EDSU", "PSU?"])
        records = records[records["EDSU"].isin(tags.dropna()["EDSU"])]
    if strength.depth:
        records["nasc"] /= depth_factor(records["depth_m"].fillna(0), strength.depth)
    columns = ["Latitude", "Longitude", "EffectiveLogDistance", "nasc"]
    track = records[columns].dropna().sort_values("Latitude").to_numpy()
    radius, fewest = step.number("Radius"), int(step.parameters.get("MinNumberOfEDSUs", 0))
    latitudes, earth = track[:, 0].copy(), Geod(ellps="WGS84")
    sailed = directions(pd.DataFrame(track[:, :2], columns=POSITION))

    def nmi_from(north: float, east: float, rows: np.ndarray) -> np.ndarray:
        ones = np.ones(len(rows))
        return earth.inv(east * ones, north * ones, rows[:, 1], rows[:, 0])[2] / METRES_PER_NMI

    def nasc_near(north: float, east: float) -> float:
        reach = radius / _LEAST_NMI_PER_DEGREE
        band = slice(*np.searchsorted(latitudes, [north - reach, north + reach]))
        cosines = (
            sailed[band] @ directions(pd.DataFrame({"latitude": [north], "longitude": east}))[0]
        )
        # The sphere settles all but the records at the rim, for which the ellipsoid is needed.
        inside = cosines >= np.cos(np.radians(radius / _MOST_NMI_PER_DEGREE))
        rim = ~inside & (cosines >= np.cos(np.radians(reach)))
        inside[rim] = nmi_from(north, east, track[band][rim]) <= radius
        near = track[band][inside]
        if len(near) < fewest:
            away = nmi_from(north, east, track)
            near = track[away <= np.sort(away)[:fewest][-1]]
        return float(np.average(near[:, 3], weights=near[:, 2])) if near[:, 2].any() else 0.0

    fish = samples.lengths(step).fish.dropna(subset="lower")
    fish = fish[fish["SpeciesCategory"] == species[0]]
    echo = fish["amount"] * (fish["lower"] + fish["width"] / 2) ** (strength.slope / 10)
    hauls = fish.assign(echo=echo).groupby("Haul")
    near = [nasc_near(*place) for place in hauls[["Latitude", "Longitude"]].first().to_numpy()]
    per_fish = (
        4 * np.pi * 10 ** (strength.intercept / 10) * hauls["echo"].sum() / hauls["amount"].sum()
    )
    return pd.Series(near, per_fish.index) / per_fish
