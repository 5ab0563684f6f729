"""The XML and the CSV form of an ICES file, as rows under the CSV form's names for the columns."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from capjax.core.errors import InputError
from capjax.reading import limits
from capjax.reading.context import Context, listed, quoted
from capjax.reading.decoding import lines_of

Rows = dict[str, list[dict[str, str]]]

SECTION = re.compile(r'^"?(?:Instrument|Cruise|Haul|Data)"?([,;\t]) ?"?Header\b', re.MULTILINE)
_NESTED = {
    "Acoustic": ("Instrument", "Cruise"),
    "Biotic": ("Cruise",),
    "Cruise": ("Log", "Haul"),
    "Log": ("Sample",),
    "Sample": ("Data",),
    "Haul": ("Catch",),
    "Catch": ("Biology",),
}
_KEYS = {"CruiseLocalID", "HaulGear", "HaulNumber", "CatchSpeciesCode", "CatchSpeciesCategory"}
_OTHER_FORMATS = {"missions": "NMD biotic", "echosounder_dataset": "an LSSS report (LUF20)"}
_MAX_DEPTH = 20
_POSITIONS = ("LogLatitude", "LogLongitude", "HaulStartLatitude", "HaulStartLongitude")
_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")


def from_csv(context: Context) -> Rows:
    """The Record rows of each table, under the names of its Header row."""
    lines = lines_of(context)
    if (found := SECTION.search("\n".join(lines[: limits.HEADER_ROWS]))) is None:
        raise context.error("is not in the ICES format: it is not XML, and has no Header rows")
    rows: Rows = defaultdict(list)
    headers: dict[str, list[str]] = {}
    reader = csv.reader(lines, delimiter=found[1], skipinitialspace=True)
    try:
        for cells in reader:
            name, role, *cells = [*map(str.strip, cells), *[""] * (2 - len(cells))]
            place = f"row {reader.line_num}"
            if role == "Header":
                headers[name] = cells[: max([0, *(at + 1 for at, c in enumerate(cells) if c)])]
            elif role == "Record" and name in headers:
                width, is_last = len(headers[name]), reader.line_num == len(lines)
                if any(cells[width:]) or (len(cells) < width and is_last):
                    raise InputError(f"{context.name}, {place}: is cut short, or has extra cells")
                rows[name].append(dict(zip(headers[name], cells, strict=False), place=place))
            elif headers and (role or name in headers or not lines[reader.line_num :]) and name:
                raise InputError(f"{context.name}, {place}: is not a Record under a Header")
    except csv.Error as error:
        raise context.error(f"is damaged near row {reader.line_num} ({error})") from None
    _mend_decimal_commas(rows)
    return rows


def _mend_decimal_commas(rows: Rows) -> None:
    """Where positions have points, a comma may separate thousands, and is left to be refused."""
    records = [row for table in rows.values() for row in table]
    if any("." in row.get(name, "") for row in records for name in _POSITIONS):
        return
    for row in records:
        row.update({name: c.replace(",", ".") for name, c in row.items() if _COMMA.fullmatch(c)})


def from_xml(context: Context, kind: str) -> Rows:
    """The same from the nested elements of a file of `kind`, which is Acoustic or Biotic."""
    root = _parsed(context)
    if root.tag != kind:
        what = _OTHER_FORMATS.get(root.tag, f"XML of the kind {quoted(root.tag)}")
        remedy = ". Read it in StoX, and give --project" * (root.tag in _OTHER_FORMATS)
        raise context.error(f"is {what}, not an ICES {kind.lower()} file{remedy}")
    codes = {code.get("ID"): (code.text or "").strip() for code in root.iter("Code")}
    rows: Rows = defaultdict(list)
    for name, row in _flattened(root, {"place": ""}, codes):
        rows[name].append(row)
    limits.refuse_above(
        limits.MAX_ROWS, max(map(len, rows.values()), default=0), "rows", context.name
    )
    return rows


def _parsed(context: Context) -> Element:
    """Without a DTD there are no entities, and nothing outside the file is fetched."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    stream, depth = io.BytesIO(context.source.content.lstrip(b" \t\r\n")), 0
    try:
        for event, element in iterparse(stream, ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            limits.refuse_above(_MAX_DEPTH, depth, "levels of elements", context.name)
            element.tag = element.tag.rpartition("}")[2]
    except InputError:
        raise
    except DefusedXmlException:
        raise context.error("has a DOCTYPE or entities, which are never read") from None
    except (ParseError, ValueError, LookupError) as error:
        raise context.error(f"is cut short, or is not XML ({error})") from None
    return element


def _flattened(
    element: Element, above: dict[str, str], codes: dict[Any, str]
) -> Iterator[tuple[str, dict[str, str]]]:
    """A Data row has all that is above it, and other rows the keys. A Log row has no samples."""
    level, nested = element.tag, _NESTED.get(element.tag, ())
    row = above | {f"{level}ID": element.get("ID", "")}
    for child in element:
        if child.tag not in nested:
            link = child.get("IDREF")
            value = (child.text or "").strip() if link is None else codes.get(link) or _bare(link)
            row["InstrumentID" if child.tag == "Instrument" else level + child.tag] = value
    if level == "Sample" and element.find("Data") is None:
        yield "Data", row
    elif level != "Sample" and (level != "Log" or element.find("Sample") is None):
        yield level, row
    kept = row if level in ("Log", "Sample") else {k: row[k] for k in _KEYS.intersection(row)}
    for tag in nested:
        for number, child in enumerate(element.findall(tag), 1):
            place = listed(filter(None, [above["place"], f"{tag} {number}" * (tag != "Cruise")]))
            yield from _flattened(child, kept | {"place": place}, codes)


def _bare(link: str) -> str:
    """The code in a link to a vocabulary that the file leaves out."""
    return re.sub(r"^(AC_[A-Za-z]+|SpecWoRMS|Gear)_", "", link)
