"""An ICES acoustic file as NASC by stretch of track, category and depth channel."""

import pandas as pd

from capjax.reading.context import Context, listed
from capjax.reading.formats.ices.records import read_records, refuse, typed
from capjax.reading.formats.polygons import METRES_PER_NMI

_NMI_PER_UNIT = {"nmi": 1.0, "m": 1 / METRES_PER_NMI, "km": 1000 / METRES_PER_NMI}
_LOG = ["CruiseLocalID", "LogDistance", "LogTime"]


def read_acoustic(context: Context, khz: float) -> pd.DataFrame:
    """The valid samples at a frequency. Rows of one stretch share their `log`."""
    tables = read_records(context, "Acoustic")
    instruments = typed(tables.get("Instrument"), ["InstrumentID"], ["InstrumentFrequency"])
    text = ["CruiseLocalID?", "LogTime", "LogValidity?", "InstrumentID", "DataSaCategory?"]
    text += ["DataEchoType?", "EchoTypeID?", "DataType?", "DataUnit?"]
    text += ["SamplePingAxisIntervalType", "SamplePingAxisIntervalUnit"]
    numbers = ["LogDistance", "LogLatitude", "LogLongitude", "SamplePingAxisInterval", "DataValue?"]
    data = typed(
        tables["Data"], text, [*numbers, "SampleChannelDepthUpper", "SampleChannelDepthLower"]
    )
    instruments = instruments.drop(columns="place").drop_duplicates(["file", "InstrumentID"])
    data = data.merge(instruments, "left", ["file", "InstrumentID"])
    frequency = data["InstrumentFrequency"]
    refuse(data, frequency.isna(), "InstrumentID", "is not among the file's instruments")
    if not (frequency == khz).any():
        found = listed(f"{each:g}" for each in sorted(set(frequency)))
        raise context.error(f"has no data at {khz:g} kHz, but at {found}. Choose with --frequency")
    data["log"] = data.groupby(_LOG, sort=False).ngroup()
    kept = data[(frequency == khz) & (data["LogValidity"] != "I")]
    if lost := data["log"].nunique() - kept["log"].nunique():
        context.note(f"left out {lost:,} records that are invalid or have nothing at {khz:g} kHz")
    return _checked(kept)


def _checked(data: pd.DataFrame) -> pd.DataFrame:
    category = data["DataSaCategory"]
    for other in ("DataEchoType", "EchoTypeID"):
        category = category.mask(category == "", data[other])
    data, heard = data.assign(category=category), category != ""
    unit = data["SamplePingAxisIntervalUnit"].map(_NMI_PER_UNIT)
    time = pd.to_datetime(data["LogTime"], format="ISO8601", utc=True, errors="coerce")
    channel = ["log", "SampleChannelDepthUpper", "SampleChannelDepthLower", "category"]
    first = data.groupby("log")["InstrumentID"].transform("first")
    for bad, column, cause in (
        (unit.isna(), "SamplePingAxisIntervalUnit", "is not implemented; it must be a distance"),
        (heard & (data["DataType"] != "C"), "DataType", "is not implemented; it must be C (NASC)"),
        (heard & (data["DataUnit"] != "m2nmi-2"), "DataUnit", "is not m2nmi-2"),
        (heard & data["DataValue"].isna(), "DataValue", "is missing"),
        (~heard & (data["DataValue"] > 0), "DataValue", "has no SaCategory or EchoType"),
        (time.isna(), "LogTime", "is not a time such as 2021-09-05T06:30"),
        (data["InstrumentID"] != first, "InstrumentID", "is the record's second at this frequency"),
        (data.duplicated(channel), "LogTime", "repeats a record, channel and category"),
    ):
        refuse(data, bad, column, cause)
    return pd.DataFrame(
        {
            "log": data["log"],
            "cruise": data["CruiseLocalID"],
            "time": time,
            "latitude": data["LogLatitude"],
            "longitude": data["LogLongitude"],
            "distance_nmi": data["SamplePingAxisInterval"] * unit,
            "category": category,
            "depth_m": (data["SampleChannelDepthUpper"] + data["SampleChannelDepthLower"]) / 2,
            "nasc": data["DataValue"].fillna(0),
        }
    )
