"""From bytes to lines of text."""

import codecs
import re

from capjax.reading import limits
from capjax.reading.context import Context, quoted

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1251"]
_STRAY = "[\udc80-\udcff]"
_STRAY_IN_A_RUN = f"{_STRAY}[^\0-\x7f]{{2}}|[^\0-\x7f]{{2}}{_STRAY}"
_FOREIGN_RUN = "[^\0-\x7f]+"
_RUSSIAN_WORD = "[\u0410-\u042f\u0401]*[\u0430-\u044f\u0451]*"
_PUNCTUATION = "\u00a0«»\u201c\u201d\u2013\u2014°²³№"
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
    if "```" in text:  # A table that was copied from a README may have its code fence.
        text = re.sub(r"(?m)^```\w*$", "", text)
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
        return _mended(context) or _guessed(context)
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


def _mended(context: Context) -> str | None:
    """UTF-8 into which an older program has written single letters of cp1252."""
    text = context.source.content.decode(errors="surrogateescape")
    if not re.search("[^\0-\x7f\udc80-\udcff]", text) or re.search(_STRAY_IN_A_RUN, text):
        return None
    context.note("is UTF-8 but for some letters, which were read as cp1252")
    return re.sub(
        _STRAY,
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        text,
    )


def _guessed(context: Context) -> str:
    """Under a Windows code page. Digits are alike in all, so a wrong guess garbles only names."""
    content = context.source.content
    encoding = _CODE_PAGES[0]
    # Western words have single accented letters among plain ones; Cyrillic ones have runs.
    sample = b" ".join(re.findall(rb"[\x80-\xff]{3,}", content[: 2**20])[:500])
    if sample:
        from charset_normalizer import from_bytes

        pages = from_bytes(sample, cp_isolation=_CODE_PAGES)
        encoding = best.encoding if (best := pages.best()) else encoding
    text, flag = content.decode(encoding, errors="replace"), context.flag("encoding", "NAME")
    if b"\x00" in content:
        return text
    if garbled := next(filter(_is_garbled, re.findall(_FOREIGN_RUN, text[: 2**20])), None):
        context.warn(
            f"is not Unicode, and as {encoding} it has {quoted(garbled)}, which is no word. Save "
            f"it as UTF-8, or name its code page, such as cp866, cp932 or gbk, with {flag}"
        )
    else:
        context.note(f"is not Unicode and was read as {encoding}; if names look wrong, give {flag}")
    return text


def _is_garbled(run: str) -> bool:
    letters = run.strip(_PUNCTUATION)
    if "\ufffd" in run or "\u0192" in run:  # A byte of no letter, or the first of a katakana.
        return True
    if re.fullmatch(_RUSSIAN_WORD, letters):
        return False
    return len(letters) > 3 or (len(letters) > 1 and not letters.isalpha())
