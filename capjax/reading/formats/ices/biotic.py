"""An ICES biotic file as hauls, catches and fish."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.reading.context import Context, listed
from capjax.reading.formats.ices.records import read_records, refuse, typed
from capjax.reading.formats.polygons import METRES_PER_NMI

_HAUL = ["file", "HaulGear", "HaulNumber"]
_CATCH = [*_HAUL, "CatchSpeciesCode", "CatchSpeciesCategory"]
_CLASSES_PER_CM = {"mm": 10.0, "halfcm": 10.0, "cm": 1.0}
_WIDTH_CM = {"mm": 0.1, "halfcm": 0.5, "cm": 1.0}
_GRAMS = {"gr": 1.0, "g": 1.0, "kg": 1000.0}
_TOTAL_LENGTH = ["", "1"]


class Biotic(NamedTuple):
    """The valid hauls, and their rows of the file's Catch and Biology tables with their `haul`."""

    hauls: pd.DataFrame
    catches: pd.DataFrame
    biology: pd.DataFrame


def read_biotic(context: Context) -> Biotic:
    """A haul is named by its number, and by its cruise and gear too where numbers repeat."""
    tables = read_records(context, "Biotic")
    text = [*_HAUL[1:], "CruiseLocalID?", "HaulStartTime", "HaulValidity?"]
    numbers = ["HaulStartLatitude", "HaulStartLongitude", "HaulDistance?"]
    hauls = typed(tables["Haul"], text, numbers)
    cause = "is there twice for this gear. The format has one cruise in each file"
    refuse(hauls, hauls.duplicated(_HAUL), "HaulNumber", cause)
    hauls["haul"] = hauls["HaulNumber"]
    if hauls["haul"].duplicated().any():
        hauls["haul"] = hauls["CruiseLocalID"] + "-" + hauls["HaulGear"] + "-" + hauls["haul"]
    refuse(hauls, hauls["haul"].duplicated(), "HaulNumber", "is there twice")
    year = pd.to_numeric(hauls["HaulStartTime"].str.extract(r"\b(\d{4})(?!\d)")[0])
    refuse(hauls, year.isna(), "HaulStartTime", "is not a time such as 2021-09-05T06:30")

    text = [*_CATCH[1:], "CatchDataType?", "CatchSpeciesValidity?", "CatchLengthCode?"]
    numbers = ["SpeciesCategoryNumber", "SpeciesCategoryWeight", "SubsampledNumber"]
    numbers += ["SubsampleWeight", "SubsamplingFactor", "LengthClass", "NumberAtLength"]
    text += ["CatchLengthType?", "CatchWeightUnit?"]
    numbers += ["WeightAtLength"]
    catches = typed(tables.get("Catch"), text, [f"Catch{name}?" for name in numbers])
    text = [*_CATCH[1:], "BiologyLengthCode?", "BiologyWeightUnit?", "BiologyIndividualMaturity?"]
    numbers = ["LengthClass", "IndividualWeight", "IndividualAge", "IndividualGrowthRings"]
    biology = typed(tables.get("Biology"), text, [f"Biology{name}?" for name in numbers])

    valid = hauls["HaulValidity"] != "I"
    if not valid.all():
        context.note(f"left out the hauls that are marked invalid: {listed(hauls['haul'][~valid])}")
    parts = []
    for table in (catches, biology):
        table = table.merge(hauls[[*_HAUL, "haul"]], "left", _HAUL)
        refuse(table, table["haul"].isna(), "HaulNumber", "is not among the file's hauls")
        parts.append(table[table["haul"].isin(hauls["haul"][valid])])
    listing = {
        "haul": hauls["haul"],
        "year": year,
        "type": hauls["HaulGear"],
        "latitude": hauls["HaulStartLatitude"],
        "longitude": hauls["HaulStartLongitude"],
        "distance_nmi": hauls["HaulDistance"] / METRES_PER_NMI,
    }
    return Biotic(pd.DataFrame(listing)[valid], *parts)


def fish_of(biotic: Biotic, species: list[str], context: Context) -> tuple[pd.DataFrame, pd.Series]:
    """The measured fish of some species, and each haul's catch of them in numbers.

    NumberAtLength counts the fish of Biology too, so only the rest get rows of their own. As in
    StoX, those have the mean weight of their class if the catch has a WeightAtLength. A `stage` is
    the file's code, as text.
    """
    catches, biology = (t[t["CatchSpeciesCode"].isin(species)] for t in biotic[1:])
    refuse(
        catches, ~catches["CatchDataType"].isin(["", "R"]), "CatchDataType", "is not implemented"
    )
    invalid = catches["CatchSpeciesValidity"] == "0"
    refuse(catches, invalid, "CatchSpeciesValidity", "marks an invalid catch; leave its haul out")
    if not catches["CatchLengthType"].isin(_TOTAL_LENGTH).all():
        context.warn("some lengths are not total lengths (CatchLengthType), and are used as given")
    catches = _with_lengths(catches, "Catch").assign(raising_factor=_raising(catches))
    samples = catches.groupby(_CATCH, as_index=False)[["raising_factor", "width"]].first()
    spread = catches.groupby(_CATCH)["raising_factor"].transform("nunique") > 1
    refuse(catches, spread, "CatchSpeciesCategory", "has several sizes of catch or of subsample")

    uncounted = catches["length_cm"].notna() & catches["CatchNumberAtLength"].isna()
    refuse(catches, uncounted, "CatchNumberAtLength", "is missing")
    unmeasured = biology["BiologyLengthClass"].isna()
    refuse(biology, unmeasured & bool(unmeasured.all()), "BiologyLengthClass", "is missing")
    if unmeasured.any():
        context.warn(f"left out {unmeasured.sum():,} fish that have no BiologyLengthClass")
    biology = _with_lengths(biology[~unmeasured], "Biology")
    biology = biology.merge(samples, "left", _CATCH, suffixes=("", "_caught"), indicator=True)
    refuse(biology, biology["_merge"] == "left_only", "CatchSpeciesCategory", "has no Catch record")
    biology = biology.assign(
        age=_ages(biology, context),
        weight_g=_grams(biology, "BiologyIndividualWeight", "BiologyWeightUnit"),
        stage=biology["BiologyIndividualMaturity"],
        count=1.0,
    )
    fish = pd.concat([biology, _measured_only(catches, biology)], ignore_index=True)
    refuse(
        fish, fish["raising_factor"].isna(), "CatchSpeciesCategory", "cannot be raised to its catch"
    )
    raised = (fish["count"] * fish["raising_factor"]).groupby([fish[key] for key in _CATCH]).sum()
    totals = catches.groupby(_CATCH).first()
    caught = raised.reindex(totals.index).fillna(totals["CatchSpeciesCategoryNumber"])
    unknown = caught.isna() & (totals["CatchSpeciesCategoryWeight"] > 0)
    if (lost := unknown & caught.notna().groupby(totals["haul"]).transform("any")).any():
        context.warn(
            f"a part of the catch has a weight but no number or lengths, and adds no fish, in the "
            f"hauls {listed(totals['haul'][lost].unique())}"
        )
    columns = ["haul", "species", "length_cm", "width", "age", "weight_g", "stage", "count"]
    fish = fish.assign(species=fish["CatchSpeciesCode"])[[*columns, "raising_factor"]]
    return fish, caught.groupby(totals["haul"]).sum(min_count=1)


def _raising(catches: pd.DataFrame) -> pd.Series:
    """By weight, as is StoX's default, or else by number. As there, the counts at length lead."""
    counted = catches.groupby(_CATCH)["CatchNumberAtLength"].transform("sum")
    sampled = counted.where(counted > 0, catches["CatchSubsampledNumber"])
    by_weight = catches["CatchSpeciesCategoryWeight"] / catches["CatchSubsampleWeight"]
    by_number = catches["CatchSpeciesCategoryNumber"] / sampled
    factors = pd.concat([by_weight, by_number, catches["CatchSubsamplingFactor"]], axis=1)
    return factors.where(np.isfinite(factors) & (factors > 0)).bfill(axis=1).iloc[:, 0]


def _ages(biology: pd.DataFrame, context: Context) -> pd.Series:
    """StoX reads IndividualAge alone. Here growth rings stand in for it, which is told."""
    age, rings = biology["BiologyIndividualAge"], biology["BiologyIndividualGrowthRings"]
    if count := (age.isna() & rings.notna()).sum():
        text = f"{count:,} fish have no IndividualAge, and take their IndividualGrowthRings as age"
        if ((age - rings).abs() > 0).any():
            context.warn(f"{text}, although the two differ in other fish")
        else:
            context.note(text)
    return age.fillna(rings)


def _grams(table: pd.DataFrame, weight: str, unit: str) -> pd.Series:
    grams, weighed = table[unit].map(_GRAMS).astype(float), table[weight] > 0
    refuse(table, weighed & grams.isna(), unit, "is not gr or kg")
    return (table[weight] * grams).where(weighed)


def _with_lengths(table: pd.DataFrame, level: str) -> pd.DataFrame:
    code, length = table[f"{level}LengthCode"], table[f"{level}LengthClass"]
    unknown = length.notna() & ~code.isin(_WIDTH_CM)
    refuse(table, unknown, f"{level}LengthCode", "is not mm, halfcm or cm")
    per_cm, width = (code.map(codes).astype(float) for codes in (_CLASSES_PER_CM, _WIDTH_CM))
    return table.assign(length_cm=length / per_cm, width=width)


def _measured_only(catches: pd.DataFrame, biology: pd.DataFrame) -> pd.DataFrame:
    keys, width = [*_CATCH, "length_cm"], biology["width_caught"]
    classes = (np.floor(biology["length_cm"] / width + 1e-6) * width).round(6)
    examined = biology.assign(length_cm=classes).groupby(keys, as_index=False)["count"].sum()
    rest = catches.dropna(subset=["length_cm", "CatchNumberAtLength"])
    grams, number = _grams(rest, "CatchWeightAtLength", "CatchWeightUnit"), "CatchNumberAtLength"
    rest = rest.assign(grams=grams, weighed=rest[number].where(grams.notna()))
    sums = rest.groupby(keys)[[number, "grams", "weighed"]].transform("sum")
    rest = rest.assign(measured=sums[number], weight_g=sums["grams"] / sums["weighed"])
    rest = rest.drop_duplicates(keys).merge(examined, "left", keys)
    rest["count"] = rest["measured"] - rest["count"].fillna(0)
    return rest[rest["count"] > 0]
