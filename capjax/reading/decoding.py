"""From bytes to lines of text."""

import codecs
import re

from capjax.reading import limits
from capjax.reading.context import Context

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1251"]
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed (gzip, or R's own format)",
    b"\x89HDF": "a NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"PAR1": "a Parquet file",
}


def lines_of(context: Context) -> list[str]:
    """The file's lines, whatever its encoding and line ends."""
    text = _decoded(context).replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise context.error("is not text or a workbook; save the table as CSV or xlsx")
    if not text.strip():
        raise context.error("is empty")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.refuse_above(limits.MAX_ROWS, text.count("\n") - 1, "rows", context.name)
    return text.split("\n")


def _decoded(context: Context) -> str:
    content = context.source.content
    for start, what in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise context.error(f"is {what}; save the table as CSV or xlsx")
    encoding = _marked(content)
    if encoding is None:
        try:
            return content.decode()
        except UnicodeDecodeError:
            encoding = context.choice("encoding")
    if encoding is None:
        return content.decode(_guessed(context), errors="replace")
    try:
        return content.decode(encoding)
    except UnicodeError:
        raise context.error(
            f"is not valid {encoding} text. Save it as UTF-8, or name its code page with "
            + context.flag("encoding", "NAME")
        ) from None


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16 digits, give away."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None


def _guessed(context: Context) -> str:
    """A Windows code page. Digits are the same in all, so a wrong guess garbles names alone."""
    content = context.source.content
    encoding = _CODE_PAGES[0]
    # Western words have single accented letters among plain ones; Cyrillic ones have runs.
    sample = b" ".join(re.findall(rb"[\x80-\xff]{3,}", content[: 2**20])[:500])
    if sample:
        from charset_normalizer import from_bytes

        pages = from_bytes(sample, cp_isolation=_CODE_PAGES)
        encoding = best.encoding if (best := pages.best()) else encoding
    if b"\x00" not in content:
        flag = context.flag("encoding", "NAME")
        context.note(f"is not Unicode and was read as {encoding}; if names look wrong, give {flag}")
    return encoding
