"""An ICES acoustic file as NASC by stretch of track, category and depth channel."""

import pandas as pd

from capjax.reading.context import Context, listed
from capjax.reading.formats.ices.records import read_records, refuse, typed
from capjax.reading.formats.polygons import METRES_PER_NMI

_NMI_PER_UNIT = {"nmi": 1.0, "m": 1 / METRES_PER_NMI, "km": 1000 / METRES_PER_NMI}
_LOG = ["CruiseLocalID", "LogDistance", "LogTime"]
_LOG_TEXT = ["CruiseLocalID?", "LogTime", "LogValidity?"]
_LOG_NUMBERS = ["LogDistance", "LogLatitude", "LogLongitude"]
_INTERVAL = ["SamplePingAxisIntervalType", "SamplePingAxisIntervalUnit", "SamplePingAxisInterval"]
_ECHO_TEXT = ["DataSaCategory?", "DataEchoType?", "EchoTypeID?", "DataType?", "DataUnit?"]
_CHANNEL = ["SampleChannelDepthUpper", "SampleChannelDepthLower"]


def read_acoustic(context: Context, khz: float) -> pd.DataFrame:
    """The valid samples at a frequency. Rows of one stretch share their `log`."""
    tables = read_records(context, "Acoustic")
    instruments = typed(tables.get("Instrument"), ["InstrumentID"], ["InstrumentFrequency"])
    text = [*_LOG_TEXT, "InstrumentID", *_ECHO_TEXT, *_INTERVAL[:2]]
    data = typed(tables["Data"], text, [*_LOG_NUMBERS, _INTERVAL[2], "DataValue?", *_CHANNEL])
    instruments = instruments.drop(columns="place").drop_duplicates(["file", "InstrumentID"])
    data = data.merge(instruments, "left", ["file", "InstrumentID"])
    frequency = data["InstrumentFrequency"]
    refuse(data, frequency.isna(), "InstrumentID", "is not among the file's instruments")
    if not (frequency == khz).any():
        found = listed(f"{each:g}" for each in sorted(set(frequency)))
        raise context.error(f"has no data at {khz:g} kHz, but at {found}. Choose with --frequency")
    if "Log" in tables:
        silent = _without_echoes(tables["Log"], data[frequency == khz], context)
        data = pd.concat([data, silent], ignore_index=True)
    data["log"] = data.groupby(_LOG, sort=False).ngroup()
    valid = data[data["LogValidity"] != "I"]
    kept = valid[valid["InstrumentFrequency"] == khz]
    if lost := data["log"].nunique() - valid["log"].nunique():
        context.note(f"left out {lost:,} records that are marked invalid")
    if lost := valid["log"].nunique() - kept["log"].nunique():
        context.warn(
            f"left out {lost:,} records that have nothing at {khz:g} kHz. If they stand for a NASC "
            "of 0, the estimate is too high"
        )
    return _checked(kept)


def _without_echoes(logs: pd.DataFrame, heard: pd.DataFrame, context: Context) -> pd.DataFrame:
    """An empty sample for each Log that has none, which is how LSSS writes a NASC of 0.

    Only a sample states a length of track, so these get the commonest length in their file.
    """
    columns = ["file", "InstrumentID", "InstrumentFrequency", *_INTERVAL]
    lengths = heard.drop_duplicates(_LOG)[columns].value_counts().reset_index()[columns]
    logs = typed(logs, _LOG_TEXT, _LOG_NUMBERS).merge(lengths.drop_duplicates("file"), "left")
    if count := (logs["InstrumentID"].notna() & (logs["LogValidity"] != "I")).sum():
        text = f"{count:,} Log records have no Sample, and count as a NASC of 0"
        if lengths.drop_duplicates(["file", *_INTERVAL])["file"].duplicated().any():
            context.warn(f"{text}. Records differ in length, so theirs is assumed to be the usual")
        else:
            context.note(text)
    echoes = dict.fromkeys((name.rstrip("?") for name in _ECHO_TEXT), "")
    return logs.assign(**echoes, **dict.fromkeys(_CHANNEL, 0.0))


def _checked(data: pd.DataFrame) -> pd.DataFrame:
    category = data["DataSaCategory"]
    for other in ("DataEchoType", "EchoTypeID"):
        category = category.mask(category == "", data[other])
    data, heard = data.assign(category=category), category != ""
    unit = data["SamplePingAxisIntervalUnit"].map(_NMI_PER_UNIT)
    time = pd.to_datetime(data["LogTime"], format="ISO8601", utc=True, errors="coerce")
    channel = ["log", *_CHANNEL, "category"]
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
