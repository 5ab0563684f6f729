"""The tables and the method of a swept-area project."""

import pandas as pd

from capjax.core.remarks import Remarks
from capjax.reading.context import listed, quoted
from capjax.reading.formats import polygons
from capjax.reading.formats.stox_project.processes import Process
from capjax.stocks.survey import species
from capjax.stocks.survey.converted import Chart, Converted, usual_year
from capjax.stocks.survey.project import design, lengths, results
from capjax.stocks.survey.settings import EstimateSettings

_NAMES = {"Stratum": "stratum", "Latitude": "latitude", "Longitude": "longitude"}


def convert(settings: EstimateSettings, remarks: Remarks, quantity: Process) -> Converted:
    """A row of the hauls is a station, since StoX adds up the densities of a station's hauls."""
    density, strata = design.density_of(quantity), design.read_strata(quantity)
    density.choice("SweptAreaDensityMethod", "LengthDistributed")
    density.choice("DensityType", "AreaNumberDensity")
    mean = density.input("MeanLengthDistributionData", "MeanLengthDistribution")
    summing, samples = design.summed_by(mean, "LengthDistribution"), lengths.Samples()
    _check_layers(summing)
    found = samples.lengths(summing)
    per_area = _per_area(density, found)

    hauls = found.biotic.hauls
    longest = hauls.groupby("Station")["EffectiveTowDistance"].transform("max")
    every = hauls.assign(EffectiveTowDistance=longest).drop_duplicates("Station")
    stations = design.read_units(remarks, mean, strata, every)
    _tell_of_stations(remarks, stations)
    fish, caught = (
        t[t["Station"].isin(stations["Station"])] for t in (found.fish, found.biotic.samples)
    )
    present = sorted(fish["SpeciesCategory"].dropna().unique())
    if settings.species not in (None, species.ALL):
        present = [lengths.chosen_species(fish, present, settings.species, quantity.project.name)]
    elif len(present) > 1 and settings.species is None:
        remarks.warn(
            f"This is the sum of {len(present)} species: {listed(map(quoted, present), 12)}. "
            f"Choose one with --species, or give --species {species.ALL}."
        )
    fish = fish[fish["SpeciesCategory"].isin(present)]
    fish = lengths.measured(remarks, summing, fish.assign(amount=fish["amount"] * per_area))
    _tell_of_unmeasured(remarks, caught[caught["SpeciesCategory"].isin(present)], fish)

    chain = design.super_individuals(quantity)
    results.check_fish(chain, samples)
    sums = fish.groupby("Station")[["raised", "amount"]].sum().reindex(stations["Station"])
    distance = stations["EffectiveTowDistance"].where(stations["EffectiveTowDistance"] > 0)
    hauls = stations[["Station", *_NAMES]].assign(
        distance_nmi=distance,
        sweep_width_m=sums["raised"].set_axis(stations.index)
        / sums["amount"].to_numpy()
        * polygons.METRES_PER_NMI
        / distance,
        catch_number=sums["raised"].fillna(0).to_numpy(),
        **usual_year(lengths.years_of(stations)),
    )
    areas = strata.areas[strata.areas.index.isin(stations["Stratum"])]
    tables = {
        "strata": areas.rename("area_nmi2").rename_axis("stratum").reset_index(),
        "hauls": hauls.rename(columns=_NAMES | {"Station": "haul"}),
        "fish": lengths.fish_table(fish, "Station", samples.biology(chain, found)),
    }
    equal = chain and chain[0].choice("DistributionMethod", "Equal", "HaulDensity") == "Equal"
    if not equal and (fish.groupby("Station")["Haul"].nunique() > 1).any():
        tables["fish"] = _by_haul_density(tables["fish"], fish)
    method = {
        "species": lengths.name_of(fish),
        "length_interval": lengths.class_width(summing, fish, matters=False),
        "bottom_allocation": "equal" if equal else "density",
        "bottom_min_length": 0.0,
    }
    unused = every[~every["Station"].isin(stations["Station"])].rename(columns=_NAMES)
    return Converted(tables, method, Chart(polygons.outlines(strata.polygons), None, unused))


def _by_haul_density(table: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    """Counts that share a station's length class among its hauls by their densities."""
    each = fish.groupby(["Haul", "SpeciesCategory", "lower"])["amount"].transform("mean")
    mean = each.groupby([fish[key] for key in ("Station", "SpeciesCategory", "lower")])
    count = (each / mean.transform("mean")).where(each > 0, 1.0)
    return table.assign(count=count, raising_factor=table["raising_factor"] / count)


def _check_layers(summing: Process) -> None:
    if summing.choice("LayerDefinition", "FunctionParameter", "FunctionInput") == "FunctionInput":
        layers = summing.input("BioticLayer", "DefineBioticLayer")
        layers.choice("DefinitionMethod", "WaterColumn", "HighestResolution")
    else:
        summing.choice("LayerDefinitionMethod", "WaterColumn", "HighestResolution")


def _per_area(density: Process, found: lengths.Lengths) -> float:
    """What turns the length distribution into fish per square mile."""
    if found.kind != "Normalized":
        raise density.refusal(f"a swept area from LengthDistributionType {quoted(found.kind)}")
    method = density.choice("SweepWidthMethod", "Constant", "PreDefined")
    if (method == "PreDefined") != found.per_area:
        state = "are" if found.per_area else "are not"
        raise density.error(f"has SweepWidthMethod {method!r}, but its lengths {state} compensated")
    return 1.0 if found.per_area else polygons.METRES_PER_NMI / density.number("SweepWidth")


def _tell_of_stations(remarks: Remarks, stations: pd.DataFrame) -> None:
    if stations["PSU"].duplicated().any():
        remarks.warn(
            "Some PSUs have several stations. The estimate is StoX's, but the bootstrap resamples "
            "the stations and not the PSUs, so its CVs may be too low."
        )
    if len(empty := stations["Station"][stations["Haul"].isna()]):
        remarks.warn(
            f"As in StoX, stations that a filter left with no haul count as catches of 0: "
            f"{listed(map(quoted, empty))}. FilterUpwards would leave them out."
        )


def _tell_of_unmeasured(remarks: Remarks, caught: pd.DataFrame, fish: pd.DataFrame) -> None:
    some = (caught["CatchFractionWeight"] > 0) | (caught["CatchFractionNumber"] > 0)
    if len(lost := caught["Sample"][some & ~caught["Sample"].isin(fish["Sample"])]):
        remarks.warn(
            f"As in StoX's numbers at length, {len(lost):,} samples with a catch but no measured "
            f"fish add nothing, such as {lost.iloc[0]!r}."
        )
