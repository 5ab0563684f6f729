"""Writes docs/reference from the code: ``python -m manual``."""

from manual.reference import FOLDER, pages

written = pages()
for stale in FOLDER.glob("*.md"):
    stale.unlink()
for name, text in written.items():
    (FOLDER / name).write_text(text, "utf-8", newline="\n")
