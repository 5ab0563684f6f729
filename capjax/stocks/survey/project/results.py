"""StoX's own results. They serve only as checks: no number of the estimate comes from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading.formats.stox_project.outputs import RERUN
from capjax.reading.formats.stox_project.processes import Process
from capjax.stocks.survey.project import design
from capjax.stocks.survey.project.lengths import Samples

_MAX_CHECK_BYTES = 64 * 2**20
_TARGETS = {"Abundance": "number_billion", "Biomass": "biomass_kt"}
_BY_STRATUM = {"ResampleMeanNASCData", "ResampleMeanLengthDistributionData"} | {
    f"ResampleBioticAssignment{way}" for way in ("", "ByStratum")
}


class StoxResults(NamedTuple):
    """What StoX found for the species and the strata of the estimate.

    Attributes:
        number_billion, biomass_kt: By stratum; None if the project does not have them.
        cv: The bootstrap's, for those of the two totals that a report gives.
    """

    version: str | None
    process: str
    number_billion: pd.Series | None
    biomass_kt: pd.Series | None
    cv: dict[str, float]
    replicates: int | None


def read_results(
    remarks: Remarks, quantity: Process, strata: pd.Index, species: Sequence[str], khz: float | None
) -> StoxResults:
    """Fish without a length are left out, as they are of the estimate."""

    def summed(process: Process, table: str, column: str) -> pd.Series:
        numbers = ["IndividualTotalLength", "Frequency?", column]
        rows = process.output(table, ["Stratum", "Layer", "SpeciesCategory"], numbers)
        rows = rows.dropna(subset=["Layer", "IndividualTotalLength"])
        rows = rows[rows["SpeciesCategory"].isin(species)]
        rows = rows if khz is None else rows[rows["Frequency"] == 1000 * khz]
        return 1e-9 * rows.groupby("Stratum")[column].sum().reindex(strata, fill_value=0.0)

    numbers = biomass = None
    if quantity.wrote("Data"):
        numbers = summed(quantity, "Data", "Abundance")
    else:
        remarks.warn(
            f"{quantity.place('Data')} is not there, so the estimate could not be checked against "
            "StoX's own. Let that process write its output, run the baseline and save."
        )
    chain = design.super_individuals(quantity)
    if chain and _at_hand(chain[-1], "SuperIndividualsData"):
        biomass = summed(chain[-1], "SuperIndividualsData", "Biomass")
    cv, replicates = _bootstrap(remarks, [quantity, *chain], species)
    return StoxResults(quantity.project.version, quantity.name, numbers, biomass, cv, replicates)


def check_records(quantity: Process, nasc: pd.DataFrame, place: str) -> None:
    """Refuses a table of NASC that was cut at the end of a row."""
    if _at_hand(quantity, "Resolution"):
        _check_whole(quantity.output("Resolution", ["EDSU", "Cruise?"]), nasc, "EDSU", place)


def check_fish(chain: list[Process], samples: Samples) -> None:
    """The same for the table of fish."""
    if chain and _at_hand(chain[-1], "SuperIndividualsData"):
        own = samples.behind(chain[0])
        used = chain[-1].output("SuperIndividualsData", ["Individual"])
        _check_whole(used, own.fish, "Individual", own.place)


def _check_whole(used: pd.DataFrame, table: pd.DataFrame, key: str, place: str) -> None:
    used = used.dropna()
    if len(lost := used[key][~used[key].isin(table[key])]):
        raise InputError(
            f"{place}: is cut short or out of date, as it lacks the {key} {lost.iloc[0]!r} that "
            f"StoX's estimate used. {RERUN}"
        )


def _at_hand(process: Process, table: str) -> bool:
    members = process.project.files.members
    return process.wrote(table) and members[str(process.path(table))].size <= _MAX_CHECK_BYTES


def _bootstrap(
    remarks: Remarks, chain: list[Process], species: Sequence[str]
) -> tuple[dict[str, float], int | None]:
    """The CVs of the reports that sum the whole survey, and their number of replicates."""
    project, cvs, replicates = chain[0].project, {}, None
    runs = {each.name: each for each in project.running("Bootstrap")}
    for bootstrap in runs.values():
        ways = set(
            bootstrap.rows("BootstrapMethodTable", ["ResampleFunction?"]).dropna()[
                "ResampleFunction"
            ]
        )
        for way in sorted(ways - _BY_STRATUM):
            remarks.warn(
                f"capjax does not implement the project's {way}. Its bootstrap resamples the PSUs "
                "and the hauls of each stratum, so its CVs may differ from StoX's."
            )
    for report in project.running("ReportBootstrap"):
        given, groups = report.parameters, report.names("GroupingVariables")
        target, run = (
            str(given.get("TargetVariable")),
            runs.get(str(report.inputs.get("BootstrapData"))),
        )
        if (
            run is None
            or target not in _TARGETS
            or _TARGETS[target] in cvs
            or given.get("BaselineProcess") not in [each.name for each in chain]
            or given.get("ReportFunction") != "sum"
            or given.get("Filter")
            or not set(groups) <= {"Survey", "SpeciesCategory"}
            or ("SpeciesCategory" in groups and len(species) > 1)
            or not report.wrote("ReportBootstrapData")
        ):
            continue
        column = f"{target}_sum_cv"
        rows = report.output("ReportBootstrapData", groups, [f"{column}?"]).dropna()
        if "SpeciesCategory" in groups:
            rows = rows[rows["SpeciesCategory"].isin(species)]
        elif not _has_only(chain[0], species):
            continue
        if len(rows) == 1 and np.isfinite(cv := rows[column].iloc[0]):
            cvs[_TARGETS[target]], replicates = float(cv), int(run.number("NumberOfBootstraps", 1))
    return cvs, replicates


def _has_only(quantity: Process, species: Sequence[str]) -> bool:
    if not quantity.wrote("Data"):
        return False
    return set(quantity.output("Data", ["SpeciesCategory"]).dropna()["SpeciesCategory"]) <= {
        *species
    }
