"""Text that is safe to show, wherever it came from."""

import re

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Spells out control codes and direction overrides, which could rewrite what a reader sees."""
    return _CONTROLS.sub(_spelled, text)


def printable_lines(text: str) -> str:
    """`printable`, but line breaks stay."""
    return "\n".join(printable(line) for line in text.split("\n"))


def _spelled(match: re.Match[str]) -> str:
    return " " if match[0] in "\t\n" else match[0].encode("unicode_escape").decode("ascii")
