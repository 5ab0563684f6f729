"""The bottom hauls of every year: their densities, outliers, and the arrays of one year."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.reading.formats.polygons import METRES_PER_NMI
from capjax.stocks.survey import design
from capjax.stocks.survey.biology import sum_samples
from capjax.stocks.survey.grid import Grid
from capjax.stocks.survey.tables import Tables, of_types, require
from capjax.studies.survey.swept_area.settings import SweptAreaSettings
from capjax_kernels.swept_area import Strata, SweptArea


class Catches(NamedTuple):
    """Bottom hauls and their fish.

    Attributes:
        hauls: With `density` in fish per square nautical mile, `outlier_index` and `removed`.
    """

    hauls: pd.DataFrame
    fish: pd.DataFrame

    def where(self, chosen: pd.Series) -> "Catches":
        """The chosen hauls, with their fish."""
        hauls = self.hauls[chosen]
        return Catches(hauls, self.fish[self.fish["station"].isin(hauls.index)])


def read_catches(reader: Reader[SweptAreaSettings], tables: Tables) -> Catches:
    """Density is the catch over the area swept (BS2, eq. 1), of the fish that are long enough.

    The outlier index is a density over the median of its year's densities above 0 (BS1).
    """
    settings = reader.settings
    hauls = of_types(reader, tables.hauls, "bottom_types", settings.bottom_types, bottom=True)
    require(reader, "hauls", hauls, ["catch_number"], "a swept area needs it")
    caught = hauls[hauls["catch_number"] > 0]
    require(reader, "hauls", caught, ["distance_nmi"], "a swept area needs it")
    reader.refuse("hauls", hauls[["distance_nmi"]] == 0, "must be above 0")
    fish = tables.fish[tables.fish["station"].isin(hauls.index)]
    sampled = hauls.loc[hauls.index.isin(fish["station"]), ["catch_number"]]
    reader.refuse(
        "hauls", sampled == 0, f"is 0, but {reader.source('fish').name} has fish from this haul"
    )
    fish = _with_stand_ins(reader, hauls, fish)
    least, cut_off = _limits(reader)
    raised = fish["count"] * fish["raising_factor"]
    measured = raised.groupby(fish["station"]).sum()
    counted = raised.where(fish["length_cm"] >= least, 0).groupby(fish["station"]).sum()
    share = (counted / measured).reindex(hauls.index).fillna(0)
    width = hauls.reindex(columns=["sweep_width_m"])["sweep_width_m"].fillna(settings.sweep_width)
    swept = hauls["distance_nmi"] * width / METRES_PER_NMI
    density = (hauls["catch_number"] * share / swept).fillna(0)
    long_enough = fish[fish["length_cm"] >= least]
    if "species" in fish:
        amount = raised * fish["station"].map(density / counted)
        long_enough = _with_species_claims(settings, long_enough, amount)
    median = density.where(density > 0).groupby(hauls["year"]).transform("median")
    index = (density / median).fillna(0)
    if settings.remove is None:
        removed = index > cut_off
    elif settings.remove > (most := (index > 1).sum()):
        raise InputError(f"--remove {settings.remove}: only {most} hauls are above their median")
    else:
        removed = index.rank(method="first", ascending=False) <= settings.remove
    return Catches(hauls.assign(density=density, outlier_index=index, removed=removed), long_enough)


def prepare(
    reader: Reader[SweptAreaSettings], areas: pd.Series, kept: Catches, grid: Grid
) -> tuple[SweptArea, pd.DataFrame]:
    """The kernel's inputs for one year's hauls, and a table of the strata."""
    members, density = design.members_of(areas.index, kept.hauls), kept.hauls["density"].to_numpy()
    values, weights = (design.stacked(part, members) for part in (density, np.ones_like(density)))
    spread = design.spread_of(reader.remarks, areas.index, values, weights, "bottom haul")
    samples = sum_samples(reader, kept.fish, kept.hauls.index, grid, "bottom hauls")
    by_density = reader.settings.bottom_allocation == "density"
    strata = Strata(
        area=areas.to_numpy(),
        lone_cv=spread.lone_cv,
        stations=design.sample_of(members, reader.settings.draws),
        hauls=design.stacked_hauls(
            samples.as_hauls(density, density if by_density else None), members
        ),
    )
    table = {
        "stratum": areas.index,
        "area_nmi2": strata.area,
        "hauls": strata.stations.units,
        "density": spread.mean,
        "cv": spread.cv,
    }
    return SweptArea(strata, samples.key), pd.DataFrame(table)


def _with_species_claims(
    settings: SweptAreaSettings, fish: pd.DataFrame, amount: pd.Series
) -> pd.DataFrame:
    """Counts that share a length class among its species in proportion to their `amount`."""
    level = ["station"] if settings.bottom_allocation == "density" else ["year", "stratum"]
    place = Grid(0, 0, settings.length_interval, ()).place(fish)
    classes = fish.assign(amount=amount, place=place).groupby([*level, "species", "place"])
    each = classes["amount"].transform("sum") / classes["count"].transform("sum")
    return fish.assign(count=fish["count"] * each, raising_factor=fish["raising_factor"] / each)


def _limits(reader: Reader[SweptAreaSettings]) -> tuple[float, float]:
    """The least length and the cut-off. BS2's are for capelin, and are no part of a project."""
    settings = reader.settings
    least, cut_off = settings.bottom_min_length, settings.cut_off
    if settings.given("project") or not settings.is_capelin:
        least = least if settings.given("bottom_min_length") else 0.0
        if not settings.given("cut_off", "remove"):
            reader.note("No haul is left out as an outlier; see the scan, and --remove.")
            cut_off = np.inf
    return least, cut_off


def _with_stand_ins(reader: Reader[Any], hauls: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    """A catch that was not measured takes the lengths of its stratum, or else of its year."""
    unmeasured = hauls[(hauls["catch_number"] > 0) & ~hauls.index.isin(fish["station"])]
    if unmeasured.empty:
        return fish
    lost = ~unmeasured[["year"]].isin(set(fish["year"])).set_axis(["catch_number"], axis=1)
    reader.refuse("hauls", lost, "no fish was measured in any bottom haul of this haul's year")
    when = f" of {years.spans(unmeasured['year'])}" if unmeasured["year"].any() else ""
    reader.warn(
        f"No fish was measured in {len(unmeasured)} of the bottom catches{when}, from row "
        f"{unmeasured.index[0]}. They take the lengths of their stratum, or else of their year."
    )
    parts, waiting = [fish], unmeasured[["year", "stratum"]].assign(station=unmeasured.index)
    raised = fish.assign(raised=fish["count"] * fish["raising_factor"])
    for level in (["year", "stratum"], ["year"]):
        classes = [*level, *fish.columns.intersection(["species"]), "length_cm"]
        lengths = raised.groupby(classes, as_index=False)[["count", "raised"]].sum()
        lengths["raising_factor"] = lengths.pop("raised") / lengths["count"]
        parts.append(waiting.merge(lengths, on=level))
        waiting = waiting[~waiting["station"].isin(parts[-1]["station"])]
    return pd.concat(parts, ignore_index=True)
