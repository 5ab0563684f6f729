"""SCAM and the Newfoundland 10% rule."""

from collections.abc import Iterator

import pandas as pd

from bench.validation import PUBLIC, ROOT, Check
from capjax import mse_ten_percent, scam

_SCAM, _SHELTON = "Carscadden and Miller", "Shelton et al."
_TABLE_8 = (1_159_646, 587_123, 111_291)
_BIOMASS_1978 = 191


def run() -> Iterator[Check]:
    """The papers' tables, and their statements in words."""
    yield from _scam()
    yield from _rule("assumed survey")
    if (folder := PUBLIC / "nafo-3l").is_dir():
        surveys = {"survey": folder, "years": "1985-1989"}
        yield from _rule("surveys of 1985-89", **surveys)
        yield from _rule("surveys of 1985-89, Table 4's maturity", mean_maturity="new", **surveys)


def _scam() -> Iterator[Check]:
    tables = pd.read_csv(ROOT / "tests" / "published" / "published_scam.csv")
    inner = scam(replicates=1)
    for result, area, numbers, rates, sensitivity in (
        (inner, "3l", "Table 6", "Table 7", ("3.2", "3.0")),
        (scam(with_3lno=True, replicates=1), "3lno", "Table 9", "Table 10", ("3.5", "9.0")),
    ):
        cells, printed = result.cells, tables[f"number_{area}_thousands"]
        misfit = (cells["number_thousands"] / printed - 1).abs()
        for label, at in (("largest cohort", printed.idxmax()), ("worst cell", misfit.idxmax())):
            place = f"age {cells['age'][at]} in {cells['year'][at]}"
            yield Check(
                f"{result.model} thousands, {label}: {place}",
                f"{_SCAM}, {numbers}",
                f"{printed[at]:,}",
                f"{cells['number_thousands'][at]:,.0f}",
            )
        misfit = (cells["f"] - tables[f"f_{area}"]).abs()
        worst = misfit[cells["year"] < 1978].idxmax()
        # The F before spawning in 1978 is an input, and in 3L there is no other F.
        for at in (worst,) if area == "3l" else (worst, len(cells) - 1):
            yield Check(
                f"{result.model} F, {'worst cell before 1978: ' * int(cells['year'][at] < 1978)}"
                f"age {cells['age'][at]} in {cells['year'][at]}",
                f"{_SCAM}, {rates}",
                f"{tables[f'f_{area}'][at]:.3f}",
                f"{cells['f'][at]:.3f}",
            )
        largest = result.sensitivity.query("age == 4").abs().max()
        for name, reference in zip(("number", "mean_f"), sensitivity, strict=True):
            quantity = f"{result.model} {name.replace('_f', ' F')}, % per 1% of maturity at age 4"
            yield Check(quantity, _SCAM, reference, f"{largest[f'{name}_percent']:.1f}")

    for row, reference in zip(inner.projection[1:].itertuples(), _TABLE_8, strict=True):
        quantity, computed = f"SCAM 3L thousands: age {row.age} in 1979", row.number_thousands
        yield Check(quantity, f"{_SCAM}, Table 8", f"{reference:,}", f"{computed:,.0f}")
    annual = inner.annual.set_index("year").loc[1978]
    quantity = "SCAM 3L biomass in 1978, assumed weights (kt)"
    yield Check(quantity, f"{_SCAM}, Table 6", f"{_BIOMASS_1978}", f"{annual['biomass_kt']:.0f}")
    tuned = scam(tune=True, terminal_f=0.15, replicates=1).parameters["terminal_f"][0]
    yield Check("SCAM 3L terminal F, tuned to assumed effort", _SCAM, "0.15", f"{tuned:.2f}")


def _rule(label: str, **options: object) -> Iterator[Check]:
    cases = mse_ten_percent(**options).cases.set_index("case")
    for case, rate, reference in (("a", 10, "about 0.5"), ("a", 20, "over 0.9"), ("d", 20, "0.8")):
        below = 1 - cases[f"risk_above_{rate}"][case]
        quantity = f"P(exploitation < {rate}%), case {case}, {label}"
        yield Check(quantity, _SHELTON, reference, f"{below:.2f}")
