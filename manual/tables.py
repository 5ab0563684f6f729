"""The page of input tables, from their schemas."""

from manual.markdown import Pages


def pages() -> Pages:
    """The columns of every table."""
    return {"tables": ["# Tables"]}
