"""Columns of text: names, such as a stratum's, and keywords, such as a haul's type."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Callable

from capjax.reading.context import Context, Found, quoted
from capjax.reading.schema import STATUS

_KEYWORD_COLUMNS = (STATUS.name, "type", "kind", "sex", "set", "species", "predator", "area")


def texts_of(found: Found, context: Context) -> list[str]:
    """The cells, with one spelling for each name.

    Texts that look the same are one, here and in other tables. So are keywords that differ in
    their case or by a full stop. Names that differ so may be meant to, and are only doubted.
    """
    column = found.column
    texts = ["" if cell in ("NA", "<NA>", "#N/A") else str(cell) for cell in found.cells]
    if not column.blank_ok and "" in texts:
        raise context.error("a value is needed", column.name, texts.index(""))
    if column.name == STATUS.name:
        return _respelled(texts, _gist, _gist)
    if column.name in _KEYWORD_COLUMNS:
        return _respelled(texts, _gist, _composed)
    texts = _respelled(texts, lambda text: " ".join(_composed(text).split()), _composed)
    if column.quantity is None:
        _doubt_near_names(texts, column.name, context)
    return texts


def _respelled(
    texts: list[str], key: Callable[[str], str], written: Callable[[str], str]
) -> list[str]:
    """Those with the same `key` take the commonest of their spellings, as it is `written`."""
    usual: dict[str, str] = {}
    spelling = {
        text: usual.setdefault(key(text), written(text)) for text, _ in Counter(texts).most_common()
    }
    return [spelling[text] for text in texts]


def _doubt_near_names(texts: list[str], column: str, context: Context) -> None:
    usual: dict[str, str] = {}
    for text, _ in Counter(texts).most_common():
        if (other := usual.setdefault(_gist(text), text)) != text:
            cause = f"other rows have {quoted(other)}, which counts as another name. Is it a typo?"
            context.doubt(cause, column, texts.index(text))
            return


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def _gist(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")
