"""Catch projections: North Sea plaice in FLR."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from bench.validation import PUBLIC, Check
from capjax import project
from capjax_kernels.age_structure import Schedule
from capjax_kernels.yield_per_recruit import reference_points

RECRUITS_MILLIONS = 900.36994


def brp_reference_points(folder: Path) -> tuple[float, float]:
    """F0.1 and Fmax from the inputs of FLBRP's ``ple4brp``."""
    table = pd.read_csv(folder / "ple4brp_inputs.csv")
    selectivity = table["landings_sel"] + table["discards_sel"]
    landed = table["landings_sel"] / selectivity * table["landings_wt"]
    discarded = table["discards_sel"] / selectivity * table["discards_wt"]
    columns = table["m"], selectivity, table["mat"], table["stock_wt"], landed + discarded, landed
    f01, fmax = reference_points(Schedule(*map(np.asarray, columns), np.zeros(10), np.zeros(10)))
    return float(f01), float(fmax)


def forecast_table(folder: Path) -> pd.DataFrame:
    """The eleven multiples of the last F in FLR's short-term forecast, in tonnes."""
    paths = project(
        stock=folder / "ple4_1957_2008.csv",
        fbar_ages="2-6",
        horizon=3,
        recruits_millions=RECRUITS_MILLIONS,
        multipliers=np.arange(11) / 5,
        replicates=1000,
    ).trajectories
    paths = paths[paths["scenario"].str.endswith("last F")]
    columns = {
        f"{name}{year}": 1000 * paths.loc[paths["year"] == year, column].to_numpy()
        for name, column, first in (("Catch", "catch_kt", 2009), ("SSB", "ssb_kt", 2010))
        for year in range(first, 2012)
    }
    return pd.DataFrame(columns)


def run() -> Iterator[Check]:
    """Nothing without the public files."""
    folder = PUBLIC / "plaice"
    if not folder.is_dir():
        return
    points = pd.read_csv(folder / "ple4brp_refpts.csv", index_col=0)["harvest"]
    for name, value in zip(("F0.1", "Fmax"), brp_reference_points(folder), strict=True):
        yield Check(f"{name} of ple4brp", "FLBRP", f"{points[name.lower()]:.6f}", f"{value:.6f}")
    source = "FLR's forecast tutorial"
    f01 = project(stock=folder / "ple4_1957_2008.csv", fbar_ages="2-6", rescale=True).f01
    yield Check("F0.1 of ple4, with --rescale: chosen to match", source, "0.0876", f"{f01:.4f}")
    published = pd.read_csv(folder / "published_short_term_forecast.csv")
    computed = forecast_table(folder)
    for row, label in ((5, "the last F"), (10, "twice the last F")):
        # The multiple acts from 2010 on, so it leaves these two as they are.
        for column in computed.columns.drop([] if row == 5 else ["Catch2009", "SSB2010"]):
            numbers = (f"{table.loc[row, column]:,.0f}" for table in (published, computed))
            yield Check(f"{column[:-4]} in {column[-4:]} at {label} (t)", source, *numbers)
