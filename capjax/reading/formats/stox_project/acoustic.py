"""The NASC that a process of a project passed on."""

import pandas as pd

from capjax.core.errors import InputError
from capjax.reading.formats.stox_project.outputs import RERUN
from capjax.reading.formats.stox_project.processes import Process

_LOG = ("EffectiveLogDistance", "Latitude", "Longitude")
_KEYS = ("CruiseKey", "LogKey", "BeamKey", "AcousticCategoryKey", "ChannelReferenceKey")
_COLUMNS = {
    "Log": (("EDSU",), _LOG),
    "Beam": (("Beam",), ("Frequency",)),
    "AcousticCategory": (("AcousticCategory",), ()),
    "ChannelReference": (
        ("ChannelReferenceType",),
        ("ChannelReferenceDepth", "ChannelReferenceTilt"),
    ),
    "NASC": ((), ("MinChannelRange", "MaxChannelRange", "NASC")),
}
_DOWNWARDS = 180


def read_nasc(process: Process) -> tuple[pd.DataFrame, str]:
    """StoX's NASCData, and its file for messages.

    There is a row for each EDSU (a stretch of track), beam, category and channel. An EDSU without
    echoes has a row with no category.
    """
    if not process.writes and process.function == "NASC":
        filtered = process.input("StoxAcousticData")
        if filtered.writes:
            return _merged(filtered), filtered.place("Log")
    text = ["EDSU", "Beam", "AcousticCategory", "ChannelReferenceType?"]
    numbers = [*_LOG, "Frequency", "NASC", "MinChannelDepth", "MaxChannelDepth"]
    return process.output("NASCData", text, numbers), process.place("NASCData")


def _merged(process: Process) -> pd.DataFrame:
    table, above = None, ""
    for depth, (level, (text, numbers)) in enumerate(_COLUMNS.items(), 1):
        own = process.output(level, [*_KEYS[: depth + 1], *text], numbers)
        if table is not None:
            own = table.merge(own, "outer", list(_KEYS[:depth]), indicator=True)
            if (own.pop("_merge") == "right_only").any():
                raise InputError(
                    f"{process.place(above)}: is cut short, as it lacks keys of {level}. {RERUN}"
                )
        table, above = own, level
    assert table is not None
    surface = table["ChannelReferenceDepth"].where(table["ChannelReferenceTilt"] == _DOWNWARDS)
    return table.assign(
        MinChannelDepth=surface + table["MinChannelRange"],
        MaxChannelDepth=surface + table["MaxChannelRange"],
    )
