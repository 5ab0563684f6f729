"""A part of the simulated survey, as the tables of ICES files and of a StoX project.

Keys are text, so that only measurements are spoiled. The project has no results of StoX's to check
against, because a slip in its input files would be in those too.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import pandas as pd

from capjax.reading import Source

_BOXES = {"S2": (28, 74, 36, 76), "S6": (28, 76, 36, 78)}
_CATCH_KG = 20.0
_ICES_SECTIONS = {"acoustic": ("Instrument", "Data"), "biotic": ("Haul", "Catch", "Biology")}
_POLYGONS = {
    "features": [
        {
            "properties": {"StratumName": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[w, s], [e, s], [e, n], [w, n], [w, s]]],
            },
        }
        for name, (w, s, e, n) in _BOXES.items()
    ]
}


def _survey() -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The records, the pelagic hauls with the size of their samples, and their weighed fish."""
    records, hauls, fish = (
        pd.read_csv(files("capjax") / f"data/survey/simulated_{name}.csv", dtype={"haul": str})
        for name in ("acoustic", "hauls", "fish")
    )
    records = records[records["stratum"].isin(_BOXES)].reset_index(drop=True)
    records["transect"] = records["stratum"] + "-" + records["transect"].astype(str)
    times = pd.date_range("2021-09-01", periods=len(records), freq="12min")
    hauls = hauls[hauls["stratum"].isin(_BOXES) & (hauls["type"] != "demersal")]
    fish = fish.merge(hauls[["year", "haul"]]).dropna().reset_index(drop=True)
    samples = fish.groupby("haul", as_index=False)["weight_g"].agg(["size", "sum"])
    return records.assign(time=times.strftime("%Y-%m-%dT%H:%M")), hauls.merge(samples), fish


_RECORDS, _HAULS, _FISH = _survey()


def _table(of: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    return pd.DataFrame(columns, index=of.index)


def _ices_catch(of: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    keys = {"CatchSpeciesCode": "126735", "CatchSpeciesCategory": "1"}
    return _table(of, HaulGear="PEL", HaulNumber=of["haul"], **keys, **columns)


ICES = {
    "Data": _table(
        _RECORDS,
        LogDistance=(2 * _RECORDS.index).astype(str),
        LogTime=_RECORDS["time"],
        LogLatitude=_RECORDS["latitude"],
        LogLongitude=_RECORDS["longitude"],
        SampleChannelDepthUpper="0",
        SampleChannelDepthLower="300",
        SamplePingAxisInterval=_RECORDS["distance_nmi"],
        SamplePingAxisIntervalType="distance",
        SamplePingAxisIntervalUnit="nmi",
        InstrumentID="1",
        DataSaCategory="CAP",
        DataType="C",
        DataUnit="m2nmi-2",
        DataValue=_RECORDS["nasc"],
    ),
    "Haul": _table(
        _HAULS,
        HaulGear="PEL",
        HaulNumber=_HAULS["haul"],
        HaulStartTime="2021-09-01T12:00",
        HaulStartLatitude=_HAULS["latitude"],
        HaulStartLongitude=_HAULS["longitude"],
        HaulDistance=1852.0,
    ),
    "Catch": _ices_catch(
        _HAULS, CatchSpeciesCategoryWeight=_CATCH_KG, CatchSubsampleWeight=_HAULS["sum"] / 1000
    ),
    "Biology": _ices_catch(
        _FISH,
        BiologyLengthCode="halfcm",
        BiologyLengthClass=10 * _FISH["length_cm"],
        BiologyWeightUnit="gr",
        BiologyIndividualWeight=_FISH["weight_g"],
        BiologyIndividualAge=_FISH["age"],
    ),
}


def as_ices_files(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords with the tables of `ICES` saved as the format's two CSV files."""
    instrument = pd.DataFrame({"InstrumentID": ["1"], "InstrumentFrequency": 38})
    given = {"Instrument": instrument, **options}

    def section(name: str) -> str:
        header, *rows = given.pop(name).to_csv(index=False).splitlines()
        return f"{name},Header,{header}\n" + "".join(f"{name},Record,{row}\n" for row in rows)

    for field, names in _ICES_SECTIONS.items():
        given[field] = Source(f"{field}.csv", "".join(map(section, names)).encode())
    return given | {
        "strata": Source("strata.geojson", json.dumps(_POLYGONS).encode()),
        "transects": _RECORDS.groupby("transect")["time"].agg(start="min", end="max"),
    }


def _stox_level(of: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    keys = {"StationKey": of["haul"], "HaulKey": of["haul"], "SampleKey": "1"}
    return _table(of, CruiseKey="c", SpeciesCategoryKey="capelin", **keys, **columns)


STOX = {
    "NASCData": _table(
        _RECORDS,
        EDSU=_RECORDS["time"],
        Beam="38000/1",
        Frequency="38000",
        AcousticCategory="16",
        MinChannelDepth="0",
        MaxChannelDepth="300",
        Latitude=_RECORDS["latitude"],
        Longitude=_RECORDS["longitude"],
        EffectiveLogDistance=_RECORDS["distance_nmi"],
        NASC=_RECORDS["nasc"],
    ),
    "Haul": _stox_level(_HAULS, Haul=_HAULS["haul"], EffectiveTowDistance=1.0),
    "Sample": _stox_level(
        _HAULS,
        Sample=_HAULS["haul"],
        CatchFractionWeight=_CATCH_KG,
        SampleWeight=_HAULS["sum"] / 1000,
    ),
    "Individual": _stox_level(
        _FISH,
        IndividualKey=_FISH.index.astype(str),
        Individual=_FISH.index.astype(str),
        LengthResolution="0.5",
        IndividualTotalLength=_FISH["length_cm"],
        IndividualRoundWeight=_FISH["weight_g"],
        IndividualAge=_FISH["age"],
    ),
}


def _baseline() -> list[dict[str, Any]]:
    """Each process is named as its function, and each input links to the process in its value."""

    def rows(table: pd.DataFrame, **names: str) -> list[Any]:
        return table[list(names)].rename(columns=names).drop_duplicates().to_dict("records")

    links = _RECORDS[["stratum", "transect"]].merge(_HAULS).assign(factor=1)
    strength = {"AcousticCategory": "16", "Frequency": 38000}
    data = {
        "DefineStratumPolygon": {"StratumPolygon": _POLYGONS},
        "DefineAcousticPSU": {
            "Stratum_PSU": rows(_RECORDS, stratum="Stratum", transect="PSU"),
            "EDSU_PSU": rows(_RECORDS, time="EDSU", transect="PSU"),
        },
        "DefineBioticAssignment": {
            "BioticAssignment": rows(links, transect="PSU", haul="Haul", factor="WeightingFactor")
        },
        "DefineAcousticTargetStrength": {
            "AcousticTargetStrengthModel": [{"AcousticTargetStrengthModel": "LengthDependent"}],
            "AcousticTargetStrengthTable": [
                strength | {"LengthExponent": 19.1, "TargetStrength0": -74}
            ],
        },
    }
    takes = {
        **dict.fromkeys([*data, "StoxBiotic", "NASC"], ()),
        "StratumArea": ("DefineStratumPolygon",),
        "LengthDistribution": ("StoxBiotic",),
        "MeanNASC": ("NASC", "DefineAcousticPSU"),
        "AssignmentLengthDistribution": ("LengthDistribution", "DefineBioticAssignment"),
        "AcousticDensity": (
            *("MeanNASC", "AssignmentLengthDistribution", "DefineAcousticTargetStrength"),
        ),
        "MeanDensity": ("AcousticDensity",),
        "Quantity": ("MeanDensity", "StratumArea"),
    }
    parameters = {
        "LengthDistribution": {"LengthDistributionType": "Percent"},
        "MeanNASC": {"PSUDefinition": "FunctionInput"},
        "AcousticDensity": {
            "SpeciesLink": [{"AcousticCategory": "16", "SpeciesCategory": "capelin"}]
        },
    }

    def argument(process: str) -> str:
        if process in data:
            return process.removeprefix("Define")
        return "DensityData" if process == "AcousticDensity" else f"{process}Data"

    return [
        {
            "processName": name,
            "functionName": name,
            "functionInputs": {argument(process): process for process in inputs},
            "functionParameters": parameters.get(name),
            "processData": data.get(name),
        }
        for name, inputs in takes.items()
    ]


def as_stox_project(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords with the tables of `STOX` saved as a project's zip."""
    given, place = dict(options), {"Latitude": _HAULS["latitude"], "Longitude": _HAULS["longitude"]}
    tables = {name: given.pop(name) for name in STOX} | {
        "Cruise": pd.DataFrame({"CruiseKey": ["c"], "Cruise": "c"}),
        "Station": _stox_level(_HAULS, Station=_HAULS["haul"], DateTime="2021-09-01", **place),
        "SpeciesCategory": _stox_level(_HAULS, SpeciesCategory="capelin"),
    }
    with zipfile.ZipFile(content := io.BytesIO(), "w") as project:
        description = {"project": {"models": {"baseline": _baseline()}}}
        project.writestr("process/project.json", json.dumps(description))
        for name, table in tables.items():
            process = "NASC" if name == "NASCData" else "StoxBiotic"
            text = table.to_csv(sep="\t", index=False, lineterminator="\n")
            project.writestr(f"output/baseline/{process}/{name}.txt", text)
    return given | {"project": Source("project.zip", content.getvalue())}
