"""A StoX project small enough to work out on paper. None of its processes has its usual name."""

import csv
import json
import zipfile
from copy import deepcopy

import jax
import numpy as np
import pandas as pd

import capjax
from capjax.studies.run import Run
from capjax.studies.survey.acoustic.study import read_inputs
from capjax_kernels import acoustic

RADIUS_NMI = 6_371_000 * 0.000539956803
AREA = RADIUS_NMI**2 * np.radians(2) * (np.sin(np.radians(71)) - np.sin(np.radians(70)))
SHORT, LONG = (4 * np.pi * 1e-7 * length**2 for length in (10.5, 20.5))
"""The cross-sections of the two length classes."""

_BOX = {"type": "Polygon", "coordinates": [[[10, 70], [12, 70], [12, 71], [10, 71], [10, 70]]]}
_FEATURE = {"type": "Feature", "properties": {"StratumName": "Ægir"}, "geometry": _BOX}
LINK = [{"AcousticCategory": "12", "SpeciesCategory": "sild"}]
STRENGTH = {"AcousticCategory": "12", "Frequency": 38000, "TargetStrength0": -70}
STRENGTH |= {"LengthExponent": 20}

# T1 has a mean NASC of 100 over 4 nmi, and T2 one of 300 over 1 nmi. The last is on no transect.
_ECHOES = [
    ("e1", 1, 70.2, 10, 100.0),
    ("e1", 1, 70.2, 30, 300.0),
    ("e2", 3, 70.21, None, None),
    ("e3", 0, 70.22, 10, 5000.0),
    ("e4", 1, 70.8, 10, 300.0),
    ("e5", 1, 70.81, 10, 9000.0),
]
# Haul 1 caught 30 short and 10 long fish in 1 nmi, haul 2 has 60 long in 2 nmi, and haul 3 none.
_HAULS = [("1", 70.2, 1.0, "a"), ("2", 70.8, 2.0, "b"), ("3", 70.5, 1.0, "a")]
_SAMPLES = [("1", "1", 3.0, 20, 0.2, 2), ("1", "2", 1.0, 10, 0.1, 1), ("2", "1", 6, 90, 0.3, 3)]
_FISH = [
    ("1", "1", 10.0, 8, 1),
    ("1", "1", 10.5, 10, 1),
    ("1", "2", 20.0, 60, 2),
    ("2", "1", 20.5, 80, 3),
    ("2", "1", 20.0, 80, 3),
    ("2", "1", 20.0, None, None),
]


def assigned(*pairs):
    return [
        {"Stratum": "Ægir", "PSU": psu, "Layer": "WaterColumn", "Haul": f"h{haul}"}
        | {"WeightingFactor": 1}
        for psu, haul in pairs
    ]


def process(function, inputs=None, data=None, **parameters):
    return {
        "functionName": f"RstoxBase::{function}",
        "functionInputs": inputs or [],
        "functionParameters": parameters,
        "processParameters": {"enabled": True, "fileOutput": True},
        "processData": data or [],
    }


def _processes(swept):
    psus = {"Stratum_PSU": [{"Stratum": "Ægir", "PSU": psu} for psu in ("T1", "T2")]}
    tags = zip(["e1", "e2", "e3", "e4", "e5"], ["T1", "T1", "T1", "T2", "NA"], strict=True)
    psus["EDSU_PSU"] = [{"EDSU": edsu, "PSU": psu} for edsu, psu in tags]
    model = {"AcousticTargetStrengthModel": [{"AcousticTargetStrengthModel": "LengthDependent"}]}
    pairs = [(psu, haul) for psu in ("T1", "T2") for haul in "123"]
    first = {
        "map": process("DefineStratumPolygon", data={"StratumPolygon": {"features": [_FEATURE]}}),
        "area": process("StratumArea", {"StratumPolygon": "map"}, AreaMethod="Simple"),
        "bio": process("FilterStoxBiotic", FilterExpression={"Haul": "stop('never run')"}),
        "raw": process(
            "LengthDistribution",
            {"StoxBioticData": "bio"},
            LengthDistributionType="Normalized" if swept else "Percent",
        ),
        "cm": process(
            "RegroupLengthDistribution", {"LengthDistributionData": "raw"}, LengthInterval=1
        ),
    }
    bottom = {
        "widths": process(
            "RegroupLengthDistribution", {"LengthDistributionData": "cm"}, LengthInterval=1
        ),
        "mean": process(
            "MeanLengthDistribution", {"LengthDistributionData": "widths", "StratumPolygon": "map"}
        ),
        "dens": process(
            "SweptAreaDensity", {"MeanLengthDistributionData": "mean"}, SweepWidth=18.52
        ),
    }
    weighing = {"BioticAssignment": "links", "StoxBioticData": "bio", "NASCData": "echo"}
    weighing |= {"LengthDistributionData": "cm", "AcousticPSU": "psu"}
    heard = {
        "log": process("FilterStoxAcoustic"),
        "echo": process("NASC", {"StoxAcousticData": "log"}),
        "psu": process("DefineAcousticPSU", data=psus),
        "mean": process(
            "MeanNASC", {"NASCData": "echo", "AcousticPSU": "psu"}, PSUDefinition="FunctionInput"
        ),
        "ts": process(
            "DefineAcousticTargetStrength", data=model | {"AcousticTargetStrengthTable": [STRENGTH]}
        ),
        "links": process("DefineBioticAssignment", data={"BioticAssignment": assigned(*pairs)}),
        "weigh": process(
            "BioticAssignmentWeighting",
            weighing | {"AcousticTargetStrength": "ts"},
            SpeciesLink=LINK,
        ),
        "pool": process(
            "AssignmentLengthDistribution",
            {"LengthDistributionData": "cm", "BioticAssignment": "weigh"},
        ),
        "dens": process(
            "AcousticDensity",
            {"MeanNASCData": "mean", "AssignmentLengthDistributionData": "pool"}
            | {"AcousticTargetStrength": "ts"},
            SpeciesLink=LINK,
        ),
    }
    last = {
        "avg": process("MeanDensity", {"DensityData": "dens"}),
        "total": process("Quantity", {"MeanDensityData": "avg", "StratumAreaData": "area"}),
        "each": process("Individuals", {"StoxBioticData": "bio"}),
        "super": process("SuperIndividuals", {"IndividualsData": "each", "QuantityData": "total"}),
        "fill": process("ImputeSuperIndividuals", {"SuperIndividualsData": "super"}),
    }
    return deepcopy(first | (bottom if swept else heard) | last)


def _tables():
    def keyed(rows, columns):
        table = pd.DataFrame(rows, columns=["HaulKey", *columns]).assign(CruiseKey="c")
        return table.assign(StationKey=table["HaulKey"], SpeciesCategoryKey="sild/126417")

    hauls = keyed(_HAULS, ["Latitude", "EffectiveTowDistance", "Gear"])
    sizes = ["CatchFractionWeight", "CatchFractionNumber", "SampleWeight", "SampleNumber"]
    samples = keyed(_SAMPLES, ["SampleKey", *sizes])
    measures = ["IndividualTotalLength", "IndividualRoundWeight", "IndividualAge"]
    fish = keyed(_FISH, ["SampleKey", *measures]).assign(IndividualKey=list("123456"))
    nasc = pd.DataFrame(
        _ECHOES, columns=["EDSU", "EffectiveLogDistance", "Latitude", "MinChannelDepth", "NASC"]
    )
    return {
        "bio/Cruise": pd.DataFrame({"CruiseKey": ["c"], "Cruise": "c"}),
        "bio/Station": hauls.assign(
            Station="s" + hauls["HaulKey"], Longitude=11.0, DateTime="2020-05-01T10:00:00Z"
        ),
        "bio/Haul": hauls.assign(Haul="h" + hauls["HaulKey"]),
        "bio/SpeciesCategory": hauls[:2].assign(SpeciesCategory="sild"),
        "bio/Sample": samples.assign(Sample=samples["HaulKey"] + "-" + samples["SampleKey"]),
        "bio/Individual": fish.assign(Individual="f" + fish["IndividualKey"], LengthResolution=0.5),
        "echo/NASCData": nasc.assign(
            Longitude=11.0,
            Beam="38000/1",
            Frequency=38000,
            AcousticCategory=nasc["NASC"].map(lambda _: "12", na_action="ignore"),
            MaxChannelDepth=nasc["MinChannelDepth"] + 20,
        ),
    }


class Small:
    """Change its `processes` and `tables`, and then save it."""

    def __init__(self, folder, swept=False):
        self.path, self.processes, self.tables = folder / "small.zip", _processes(swept), _tables()

    def set(self, name, **parameters):
        self.processes[name]["functionParameters"] |= parameters
        return self

    def files(self):
        baseline = [{"processName": name, **own} for name, own in self.processes.items()]
        saved = {"RstoxPackageVersion": ["RstoxFramework_4.1.0"], "models": {"baseline": baseline}}
        text = {
            f"output/baseline/{name}.txt": table.to_csv(
                sep="\t",
                index=False,
                na_rep="NA",
                quoting=csv.QUOTE_NONNUMERIC,
                lineterminator="\n",
            ).replace('"NA"', "NA")
            for name, table in self.tables.items()
        }
        text["process/project.json"] = json.dumps({"project": saved}, ensure_ascii=False)
        return {name: content.encode() for name, content in text.items()}

    def zipped(self, files=None, root="small/"):
        with zipfile.ZipFile(self.path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in (self.files() if files is None else files).items():
                archive.writestr(root + name, content)
        return self.path

    def by_length(self, **options):
        return by_length(project=self.zipped(), **options)


def inputs(**options):
    run = Run("survey acoustic", capjax.AcousticSettings.checked(options))
    with jax.enable_x64(True):
        return read_inputs(run), run.record()


def by_length(**options):
    """The acoustic estimate's fish per square mile in the shortest and the longest class."""
    with jax.enable_x64(True):
        numbers = jax.jit(acoustic.estimate)(inputs(**options)[0].survey.acoustic).numbers
    return 1e9 * np.sum(np.asarray(numbers), axis=(0, 1))[[0, -1]] / AREA


def density(nasc, short, long):
    """Of the two classes, where they are as `short` to `long`."""
    return nasc * np.array([short, long]) / (short * SHORT + long * LONG)
