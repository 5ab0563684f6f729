"""The estimate that a project makes: its strata, its sampling units, and its super-individuals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading.context import listed, quoted
from capjax.reading.formats import polygons
from capjax.reading.formats.stox_project.processes import Process, Project
from capjax.stocks.survey.design import named

COMMANDS = {"AcousticDensity": "survey acoustic", "SweptAreaDensity": "survey swept-area"}
IMPUTATION = "project.imputation"

_EARTH_RADIUS_NMI = 6_371_000 * 0.000539956803
_IMPUTED = {"IndividualAge", "IndividualRoundWeight"}
_USUAL_IMPUTATION = {
    "ImputationMethod": ["RandomSampling"],
    "ImputeByEqual": ["IndividualTotalLength", "SpeciesCategory"],
    "ImputationLevels": ["Haul", "Stratum", "Survey"],
}


class Strata(NamedTuple):
    """The polygons of a project, and their areas by name."""

    polygons: polygons.Polygons
    areas: pd.Series


def density_of(quantity: Process) -> Process:
    """The process whose densities a Quantity process multiplies by the areas."""
    return quantity.input("MeanDensityData", "MeanDensity").input("DensityData", *COMMANDS)


def find_quantity(project: Project, function: str, wanted: str | None) -> Process:
    """The project's one estimate from the density `function`, or that named `wanted`."""
    found = project.running("Quantity")
    if not found:
        functions = listed(dict.fromkeys(each.function for each in project.baseline.values()), 20)
        raise InputError(
            f"{project.name} makes no estimate: no enabled process of its baseline runs Quantity. "
            f"It has {functions}"
        )
    chosen = [each for each in found if wanted in (None, each.name)]
    if not chosen:
        names = listed(quoted(each.name) for each in found)
        raise InputError(
            f"--process {wanted}: the Quantity processes of {project.name} are {names}"
        )
    fitting = [each for each in chosen if density_of(each).function == function]
    if not fitting:
        other = density_of(chosen[0]).function
        raise chosen[0].error(f"comes from {other}. Use 'capjax {COMMANDS[other]}'")
    if len(fitting) > 1:
        names = listed(quoted(each.name) for each in fitting)
        raise InputError(f"{project.name} makes several estimates: {names}. Choose with --process")
    return fitting[0]


def read_polygons(process: Process) -> polygons.Polygons:
    """Those that the process's StratumPolygon links to."""
    defined = process.input("StratumPolygon", "DefineStratumPolygon")
    if "StratumPolygon" not in defined.data:
        raise defined.error("has no strata. Run the baseline in StoX, and save the project")
    place = f"{process.project.name}, process {quoted(defined.name)}"
    return polygons.from_geojson(defined.data["StratumPolygon"], place)


def read_strata(quantity: Process) -> Strata:
    """The areas are computed from the polygons, by the project's method."""
    process = quantity.input("StratumAreaData", "StratumArea")
    shapes = read_polygons(process)
    accurate = process.choice("AreaMethod", "Accurate", "Simple") == "Accurate"
    area: Callable[..., float] = polygons.area_nmi2 if accurate else _spherical_area
    return Strata(shapes, pd.Series({name: area(shape) for name, shape in shapes.items()}))


def read_units(
    remarks: Remarks, mean: Process, strata: Strata, places: pd.DataFrame
) -> pd.DataFrame:
    """The PSU and Stratum of those `places` that count in the survey. They are EDSUs or Stations.

    Args:
        mean: MeanNASC or MeanLengthDistribution.
    """
    unit, kind = ("EDSU", "Acoustic") if "EDSU" in places else ("Station", "Biotic")
    if mean.choice("PSUDefinition", "FunctionParameter", "FunctionInput") == "FunctionInput":
        defined = mean.input(f"{kind}PSU", f"Define{kind}PSU")
        links = defined.defined(f"{unit}_PSU", [unit, "PSU?"]).dropna().drop_duplicates()
        links = links.merge(defined.defined("Stratum_PSU", ["Stratum?", "PSU"]).drop_duplicates())
        if (twice := links[unit].duplicated()).any():
            raise defined.refusal(f"a {unit} in two PSUs or strata: {links[unit][twice].iloc[0]}")
        units = places.merge(links, on=unit)
    else:
        mean.choice("PSUDefinitionMethod", f"{unit}ToPSU", "Identity")
        stratum = polygons.strata_at(read_polygons(mean), places["Latitude"], places["Longitude"])
        units = places.assign(PSU=places[unit], Stratum=stratum)
    units = units.dropna(subset="Stratum")
    if unknown := sorted(set(units["Stratum"]) - set(strata.areas.index)):
        remarks.warn(f"The PSUs of {named(unknown)} are left out, since no polygon has that name.")
    surveyed = _in_survey(
        remarks, mean, strata.areas.index[strata.areas.index.isin(units["Stratum"])]
    )
    if len(idle := strata.areas.index.difference(surveyed)):
        remarks.note(f"The estimate does not cover {named(idle)}: no PSU or no survey is there.")
    if surveyed.empty:
        raise mean.error(f"no {unit} belongs to a PSU in a stratum of the survey")
    return units[units["Stratum"].isin(surveyed)]


def summed_by(mean: Process, data: str) -> Process:
    """The process that sums `data` over depth: `mean` itself, or one before it."""
    how = mean.choice("LayerDefinition", "FunctionParameter", "FunctionInput", "PreDefined")
    return mean.input(f"Sum{data}Data", f"Sum{data}") if how == "PreDefined" else mean


def super_individuals(quantity: Process) -> list[Process]:
    """The process that shares the estimate among the fish, and the imputations after it."""
    found = quantity.users("SuperIndividuals")
    imputed = [each for each in found if each.users("ImputeSuperIndividuals")]
    chain = (imputed or found)[:1]
    while chain and (
        later := [p for p in chain[-1].users("ImputeSuperIndividuals") if p not in chain]
    ):
        chain.append(later[0])
    return chain


def check_imputation(remarks: Remarks, chain: list[Process], accepted: bool) -> None:
    """Refuses to fill in ages and weights otherwise than the project does, unless `accepted`."""
    if len(chain) < 2:
        remarks.note("The project fills in no missing ages or weights, but capjax does.")
    for process in chain[1:]:
        method = process.parameters.get("ImputationMethod", "RandomSampling")
        filled = {*process.names("ToImpute"), *process.names("ImputeAtMissing")}
        if method == "RandomSampling" and filled and not filled & _IMPUTED:
            continue
        for parameter, usual in _USUAL_IMPUTATION.items():
            given = process.names(parameter) or usual
            if {*given, "SpeciesCategory"} == {*usual, "SpeciesCategory"}:
                continue
            what = f"{parameter} {listed(map(quoted, given))}"
            instead = "missing ages and weights from fish of the same length class"
            if not accepted:
                remedy = f"To take {instead} instead, give --accept {IMPUTATION}"
                raise process.refusal(what, remedy)
            remarks.doubt(IMPUTATION, f"The project has {what}, but capjax takes {instead}.")
            break


def _in_survey(remarks: Remarks, mean: Process, strata: pd.Index) -> pd.Index:
    columns = ["Stratum", "Survey?"]
    if mean.choice("SurveyDefinition", "FunctionParameter", "FunctionInput") == "FunctionInput":
        table = mean.input("Survey", "DefineSurvey").defined("Survey", columns)
    elif mean.choice("SurveyDefinitionMethod", "AllStrata", "Table", "SurveyTable") == "AllStrata":
        return strata
    else:
        table = mean.rows("SurveyTable", columns)
    table = table[table["Stratum"].isin(strata)].dropna()
    if table["Survey"].nunique() > 1:
        remarks.warn(
            f"The project has the surveys {listed(map(quoted, table['Survey'].unique()))}. The "
            "totals are their sum; the table of strata has the parts."
        )
    return strata[strata.isin(table["Stratum"])]


def _spherical_area(polygon: "polygons.Geometry") -> float:
    """StoX's simple area: that of the polygon in longitude and the sine of latitude."""
    import shapely

    flat = shapely.transform(np.asarray(polygon), np.radians)
    flat = shapely.transform(flat, lambda xy: np.column_stack([xy[:, 0], np.sin(xy[:, 1])]))
    return float(shapely.area(flat)) * _EARTH_RADIUS_NMI**2
