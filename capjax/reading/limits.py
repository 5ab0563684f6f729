"""The largest inputs that are read. Each is checked before the work that it bounds."""

from capjax.core.errors import InputError

MAX_BYTES = 256 * 2**20
"""Of a file, a folder, or a workbook once unzipped."""
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
"""Of a worksheet, from A1 to its last cell: empty cells take memory too."""
MAX_FILES = 1_000
MAX_AGE = 100
HEADER_ROWS = 50
"""How far down a file the header is looked for."""


def refuse_above(limit: int, found: int, what: str, name: str) -> None:
    """Raises if the input `name` has more than `limit` of `what`."""
    if found > limit:
        raise InputError(f"{name}: has more than {limit:,} {what}, the most that capjax reads")
