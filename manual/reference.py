"""The pages of the reference, which are committed so that they can be read without the site."""

from manual import commands, packages, tables
from manual.markdown import ROOT

FOLDER = ROOT / "docs" / "reference"
NOTICE = "<!-- Written by `python -m manual`. Change the code, not this file. -->"


def pages() -> dict[str, str]:
    """The text of each page, by the name of its file."""
    blocks = commands.pages() | tables.pages() | packages.pages()
    return {
        f"{name}.md": "\n\n".join(filter(None, [*parts, NOTICE])) + "\n"
        for name, parts in blocks.items()
    }
