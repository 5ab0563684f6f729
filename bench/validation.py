"""Writes the manual's page of published values: ``python -m bench.validation``.

Each module of bench/checks gives one table. docs/validation.md, which explains them, is not
generated.
"""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import jax

from bench import checks

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "reference" / "evidence" / "published-values.md"
PUBLIC = ROOT.parent / "shared" / "public"
"""Other people's files. A check that needs them yields nothing where they are absent."""

_INTRODUCTION = """# Published values

These tables set published and independently computed values beside capjax's.
[Validation](../../validation.md) names the sources and explains the differences.
`python -m bench.validation` computes and writes this page, with seed 0. It leaves out the rows that
need the files of bifrost, FLR or the 3L surveys if those are not in `../shared/public`.

Some rows are weaker evidence than the rest, and are marked.

| Mark | Meaning |
| --- | --- |
| calibration | Predation was fitted to this figure, so agreement is no evidence. |
| held out | This figure took no part in that fit, but the surveys' CVs may be assumed. |
| chosen to match | The method is an option that was picked because it gives this figure. |
| assumed | An input is not printed, and capjax's stand-in affects the figure. |
"""


class Check(NamedTuple):
    """One row of the page. The numbers are text, rounded as the source prints them."""

    quantity: str
    source: str
    reference: str
    computed: str


def page() -> str:
    """The whole page. The first line of each module's docstring heads its table."""
    parts = [_INTRODUCTION]
    for found in pkgutil.iter_modules(checks.__path__):
        module = import_module(f"bench.checks.{found.name}")
        rows = [("Quantity", "Source", "Reference", "capjax"), ("---",) * 4, *module.run()]
        table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
        parts.append(f"## {str(module.__doc__).splitlines()[0].rstrip('.')}\n\n{table}")
    return "\n".join(parts)


if __name__ == "__main__":
    with jax.enable_x64(True):
        PAGE.write_text(page(), encoding="utf-8")
