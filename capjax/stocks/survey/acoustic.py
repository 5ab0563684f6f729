"""From the tables to the arrays of an acoustic estimate."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.reading.context import listed, quoted
from capjax.reading.numbers import Floats
from capjax.stocks.survey import assignments, design, echoes
from capjax.stocks.survey.biology import shares, sum_samples
from capjax.stocks.survey.grid import Grid
from capjax.stocks.survey.record_checks import screen_records
from capjax.stocks.survey.settings import EstimateSettings
from capjax.stocks.survey.tables import Tables, of_types, require
from capjax_kernels.acoustic import Acoustic, Strata, cross_section

BORROWED_HAULS = 3


class Selection(NamedTuple):
    """The year's records, and the hauls and fish that are to give them lengths.

    Attributes:
        hauls: With the `nasc` that weights each: that around it, or 1 if they weigh equally.
        links: Of hauls to strata and transects, if they are assigned.
    """

    records: pd.DataFrame
    hauls: pd.DataFrame
    fish: pd.DataFrame
    links: pd.DataFrame | None = None


class AcousticPart(NamedTuple):
    """The kernel's inputs, and tables of the strata and hauls as they were used."""

    arrays: Acoustic
    strata: pd.DataFrame
    hauls: pd.DataFrame


def select(reader: Reader[EstimateSettings], tables: Tables, records: pd.DataFrame) -> Selection:
    """The hauls of the chosen types that have fish and, if it weights them, NASC."""
    if tables.assignments is not None:
        assignments.check_transects(reader, tables.assignments, records)
    settings, records = reader.settings, echoes.checked_records(reader, records)
    hauls = tables.hauls[tables.hauls["year"] == tables.year]
    if "species" in tables.fish:
        raise InputError("An acoustic estimate is of one species; choose it with --species")
    if tables.assignments is None:
        hauls = of_types(reader, hauls, "haul_types", settings.haul_types, bottom=False)
    if settings.haul_types is None and "type" in hauls and tables.assignments is None:
        reader.tell(
            "hauls", f"The echoes' lengths are from hauls of type {listed(hauls['type'].unique())}."
        )
    fish = tables.fish[tables.fish["length_cm"] >= settings.min_length]
    hauls = hauls[hauls.index.isin(fish["station"])].assign(nasc=1.0)
    if hauls.empty:
        raise InputError(
            f"{reader.source('fish').name} has no fish from the hauls of the acoustic estimate; "
            "see --haul-types and --min-length"
        )
    if settings.allocation == "catch":
        require(
            reader, "hauls", hauls, ["distance_nmi", "catch_number"], "--allocation catch needs it"
        )
        reader.refuse("hauls", hauls[["distance_nmi", "catch_number"]] == 0, "must be above 0")
    if tables.assignments is not None:
        return Selection(
            records, *assignments.assigned_hauls(reader, tables.assignments, hauls, fish)
        )
    if settings.haul_weights == "nasc":
        hauls = _with_nasc(reader, hauls, records)
    return Selection(records, hauls, fish[fish["station"].isin(hauls.index)])


def prepare(
    reader: Reader[EstimateSettings],
    areas: pd.Series,
    chosen: Selection,
    grid: Grid,
    resample: str = "both",
) -> AcousticPart:
    """Stacks the units and hauls of each stratum."""
    settings, strata, hauls = reader.settings, areas.index, chosen.hauls
    method = settings.method
    units = echoes.sampling_units(reader, chosen.records)
    screen_records(reader, chosen.records, areas)
    sailed = design.members_of(strata, units)
    nasc, effort = (design.stacked(units[name].to_numpy(), sailed) for name in ("nasc", "effort"))
    own, share = design.members_of(strata, hauls), None
    if chosen.links is not None:
        share = assignments.unit_shares(chosen.links, units, sailed, own)
        echo = areas.to_numpy()[:, None] * nasc * shares(effort, axis=1)
        nasc = nasc * assignments.without_unassigned(reader.remarks, strata, echo, share)
    spread = design.spread_of(reader.remarks, strata, nasc, effort, method.sampling_unit)

    samples = sum_samples(reader, chosen.fish, hauls.index, grid, "acoustic hauls")
    sigma = np.asarray(
        jax.jit(cross_section)(grid.midpoints, settings.ts_slope, method.ts_intercept)
    )
    lengths = shares(samples.raised, axis=1)
    weight, assigned = np.ones(len(hauls)), None
    if share is not None:
        weight, assigned = assignments.stratum_weights(share, own)
    elif settings.haul_weights == "nasc":
        weight = hauls["nasc"].to_numpy() / (lengths @ sigma)
    density = weight if settings.allocation == "density" else None
    if settings.allocation == "catch":
        density = (hauls["catch_number"] / hauls["distance_nmi"]).to_numpy()
    fished = _with_borrowed(reader.remarks, strata, own, spread.mean, chosen)
    arrays = Strata(
        area=areas.to_numpy(),
        nasc=nasc,
        effort=effort,
        lone_cv=None if resample == "hauls" else spread.lone_cv,
        units=design.sample_of(sailed, settings.draws, resample != "hauls"),
        stations=design.sample_of(fished, settings.draws, resample != "acoustic"),
        hauls=design.stacked_hauls(samples.as_hauls(weight, density), fished),
        assigned=assigned,
    )
    by_stratum = {
        "stratum": strata,
        "area_nmi2": arrays.area,
        f"{method.sampling_unit}s": arrays.units.units,
        "hauls": [len(rows) for rows in own],
        "nasc": spread.mean,
        "cv": spread.cv,
    }
    totals = pd.Series(weight, hauls.index).groupby(hauls["stratum"]).transform("sum")
    by_haul = hauls.filter(["haul", "stratum", "type", *echoes.POSITION]).assign(
        fish=samples.fish.sum(axis=1),
        mean_length_cm=lengths @ grid.midpoints,
        share_of_stratum=weight / totals,
    )
    return AcousticPart(
        Acoustic(arrays, sigma, samples.key),
        pd.DataFrame(by_stratum),
        by_haul.reset_index(drop=True),
    )


def _with_nasc(
    reader: Reader[EstimateSettings], hauls: pd.DataFrame, records: pd.DataFrame
) -> pd.DataFrame:
    why = "weighting hauls by NASC needs positions. Without them give --haul-weights equal"
    require(reader, "acoustic", records, echoes.POSITION, why)
    require(reader, "hauls", hauls, echoes.POSITION, why)
    radius = reader.settings.radius
    hauls = hauls.assign(nasc=echoes.nasc_near(hauls, records, radius))
    silent = hauls.groupby("stratum")["nasc"].transform("max") == 0
    if silent.any():
        reader.warn(
            f"No haul of {design.named(hauls.loc[silent, 'stratum'].unique())} has echoes within "
            f"{radius:g} nmi, so they are all given the same NASC."
        )
    hauls = hauls.assign(nasc=hauls["nasc"].mask(silent, 1.0))
    if (idle := hauls["nasc"] == 0).any():
        reader.warn(
            f"Hauls with no echoes within {radius:g} nmi have no weight and are left out: "
            f"{listed(map(quoted, hauls.loc[idle, 'haul']))}."
        )
    return hauls[~idle]


def _with_borrowed(
    remarks: Remarks, strata: pd.Index, own: design.Members, nasc: Floats, chosen: Selection
) -> design.Members:
    """A stratum with echoes but no haul takes the nearest hauls of the others (BS3)."""
    counts, members = np.array([len(rows) for rows in own]), list(own)
    if (lone := (counts == 1) & (nasc > 0)).any():
        remarks.warn(
            f"With one haul in {design.named(strata[lone])}, the lengths there do not vary in the "
            "bootstrap, and the CVs by age are too low."
        )
    records, hauls = chosen.records, chosen.hauls
    placed = echoes.has_positions(records) and echoes.has_positions(hauls)
    for at in np.flatnonzero((counts == 0) & (nasc > 0)).tolist():
        members[at], taken = np.arange(len(hauls)), "all the survey's, as positions are lacking"
        if placed:
            inside = records[records["stratum"] == strata[at]]
            centre = inside["distance_nmi"].to_numpy() @ echoes.directions(inside)
            order = np.argsort(-echoes.directions(hauls) @ centre, kind="stable")
            members[at] = order[:BORROWED_HAULS]
            taken = f"the nearest: {listed(map(quoted, hauls['haul'].iloc[members[at]]))}"
        remarks.warn(
            f"There is no haul with fish in {design.named([strata[at]])}; it takes {taken}."
        )
    return members
