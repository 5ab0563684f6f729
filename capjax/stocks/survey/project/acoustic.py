"""The tables and the method of an acoustic-trawl project."""

from functools import cache

import pandas as pd

from capjax.core.remarks import Remarks
from capjax.reading.context import listed, quoted
from capjax.reading.formats import polygons
from capjax.reading.formats.stox_project.acoustic import read_nasc
from capjax.reading.formats.stox_project.processes import Process
from capjax.stocks.survey.converted import Chart, Converted, usual_year
from capjax.stocks.survey.project import design, echoes, lengths, results
from capjax.stocks.survey.project.weighting import read_assignment
from capjax.stocks.survey.settings import EstimateSettings

_NAMES = {
    "Stratum": "stratum",
    "PSU": "transect",
    "Haul": "haul",
    "Latitude": "latitude",
    "Longitude": "longitude",
    "EffectiveLogDistance": "distance_nmi",
}


def convert(settings: EstimateSettings, remarks: Remarks, quantity: Process) -> Converted:
    """Follows the links from `quantity` back to the tables that the filters left."""
    density, strata = design.density_of(quantity), design.read_strata(quantity)
    mean = density.input("MeanNASCData", "MeanNASC")
    assigning = density.input("AssignmentLengthDistributionData", "AssignmentLengthDistribution")
    samples, nasc = lengths.Samples(), cache(read_nasc)
    found = samples.lengths(assigning)
    species = _species(density, found.fish, settings.species)

    summing = design.summed_by(mean, "NASC")
    source = summing.input("NASCData", "NASC", "SplitNASC", "AppendNASC")
    _tell_of_split(remarks, source)
    data, place = nasc(source)
    strength = echoes.read_strength(density, species, data, settings.frequency)
    track = echoes.read_records(summing, data, strength)
    records = _checked(mean, design.read_units(remarks, mean, strata, track))
    results.check_records(quantity, data, place)

    links = read_assignment(assigning, samples, nasc, settings.frequency)
    links = links.merge(records[["Stratum", "PSU"]].drop_duplicates())
    fish = found.fish[found.fish["SpeciesCategory"] == species]
    fish = fish[fish["Haul"].isin(links["Haul"][links["WeightingFactor"] > 0])]
    fish = lengths.measured(remarks, assigning, fish)
    weight = links["WeightingFactor"] * links["Haul"].map(fish.groupby("Haul")["amount"].sum())
    links = links.assign(weighting_factor=weight)[weight > 0]
    fish = fish[fish["Haul"].isin(links["Haul"])]

    chain = design.super_individuals(quantity)
    results.check_fish(chain, samples)
    every = found.biotic.hauls
    hauls = links[["Haul", "Stratum"]].drop_duplicates("Haul").merge(every)
    allocation = "equal"
    columns = ["Haul", "Stratum", "Latitude", "Longitude"]
    if chain and chain[0].choice("DistributionMethod", "Equal", "HaulDensity") != "Equal":
        caught = samples.lengths(chain[0]).fish.merge(fish[["Individual"]]).groupby("Haul")
        hauls["distance_nmi"] = hauls["EffectiveTowDistance"]
        hauls["catch_number"] = hauls["Haul"].map(caught["raised"].sum())
        allocation, columns = "catch", [*columns, "distance_nmi", "catch_number"]

    areas = strata.areas[strata.areas.index.isin(records["Stratum"])]
    tables = {
        "strata": areas.rename("area_nmi2").rename_axis("stratum").reset_index(),
        "acoustic": records.filter([*_NAMES, "nasc", "depth_m"]),
        "hauls": hauls[columns].assign(**usual_year(lengths.years_of(hauls))),
        "fish": lengths.fish_table(fish, "Haul", samples.biology(chain, found)),
        "assignments": links[["Stratum", "PSU", "Haul", "weighting_factor"]],
    }
    method = {
        "species": lengths.name_of(fish),
        "ts_slope": strength.slope,
        "ts_intercept": strength.intercept,
        "ts_depth": strength.depth,
        "length_interval": lengths.class_width(assigning, fish),
        "sampling_unit": "transect",
        "allocation": allocation,
    }
    chart = Chart(
        polygons.outlines(strata.polygons),
        track[~track["EDSU"].isin(records["EDSU"])].rename(columns=_NAMES),
        every[~every["Haul"].isin(hauls["Haul"])].rename(columns=_NAMES),
    )
    return Converted({name: t.rename(columns=_NAMES) for name, t in tables.items()}, method, chart)


def _species(density: Process, fish: pd.DataFrame, wanted: str | None) -> str:
    linked = echoes.species_link(density)["SpeciesCategory"].unique().tolist()
    if wanted is not None:
        return lengths.chosen_species(fish, linked, wanted, density.project.name)
    if len(linked) != 1:
        names = listed(map(quoted, linked), 20) or "no species"
        raise density.error(f"its SpeciesLink has {names}. Choose one with --species")
    return linked[0]


def _checked(mean: Process, records: pd.DataFrame) -> pd.DataFrame:
    beams = records.groupby("Stratum")["Beam"].unique()
    for stratum, own in beams[beams.map(len) > 1].head(1).items():
        raise mean.refusal(
            f"an estimate for each Beam, as {listed(map(quoted, own))} give in {stratum!r}",
            "Keep one with FilterStoxAcoustic, or give them one name with TranslateStoxAcoustic",
        )
    if (unknown := records["EffectiveLogDistance"].isna()).any():
        raise mean.error(f"the EDSU {records['EDSU'][unknown].iloc[0]!r} has no distance")
    return records


def _tell_of_split(remarks: Remarks, source: Process) -> None:
    if source.function != "NASC":
        remarks.note(
            f"The NASC is as StoX's {source.function} wrote it, and the bootstrap does not repeat "
            "that step."
        )
