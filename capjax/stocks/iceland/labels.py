"""Names in the Icelandic tables and results."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from capjax.reading import Reader


def labels(
    reader: Reader[Any], field: str, table: pd.DataFrame, column: str, allowed: Sequence[str]
) -> pd.Series:
    """A text column that must hold one of `allowed`, whatever its case, spaces and hyphens."""
    plain = table[column].str.lower().str.replace(r"[\s_-]", "", regex=True)
    reader.refuse(field, ~plain.isin(allowed).to_frame(), f"write one of {', '.join(allowed)}")
    return plain


def season_name(year: int) -> str:
    """The season that starts in the autumn of `year`: ``2021/22``."""
    return f"{year}/{(year + 1) % 100:02}"
