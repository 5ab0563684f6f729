"""Calibrates the bundled feeding table.

    python -m capjax.studies.advise.iceland.calibration FILE

One number is fitted, the cod's mean cmax, to the TACs that WKCAPELIN prints for the seasons marked
"calibration" in ``printed_advice.csv``. All else in the table is assumed, in the constants below.
The seasons from 2018/19 on were set aside before the fit.
"""

import sys
from dataclasses import replace
from io import BytesIO
from itertools import product
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core.errors import FitError
from capjax.core.source import bundled_source
from capjax.stocks.iceland.predation import KINDS
from capjax.stocks.iceland.projection import read_inputs
from capjax.studies.advise.iceland.settings import IcelandSettings
from capjax.studies.common.iceland import critical_catch
from capjax.studies.run import Run
from capjax_fitting import iceland
from capjax_fitting.fit import Fit, fit
from capjax_kernels.engine import BINS, Grid, summarise
from capjax_kernels.iceland import AREAS

RELATIVE_CMAX = {"cod": 1.0, "haddock": 0.5, "saithe": 1.0}
CHALF_KT = 106.0
"""That of the Barents Sea cod's type II response (BS7, Table 1)."""
ENDS = (0.5, 1.5)
"""Each parameter's range, in units of its mean."""

RATES = np.linspace(0.2, 0.6, 5)
REPLICATES = 400_000

_CATCHES = Grid(low=-BINS / 16, width=1 / 4)


def printed_advice() -> list[dict[Any, Any]]:
    """The printed TACs, with the surveys that each rested on and its role in the calibration."""
    content = bundled_source("iceland/printed_advice.csv").content
    return pd.read_csv(BytesIO(content)).to_dict("records")


def as_advised(case: dict[Any, Any], **options: Any) -> IcelandSettings:
    """The rule as it stood until 2022: B_lim 150 kt, equal weights, and all of the computed TAC.

    The autumn survey gets no extra factor, since I07's combined CV for 2017/18 has none.
    """
    then = {
        "season": case["season"],
        "use": case["surveys"].split(),
        "catch_taken_kt": case["catch_taken_kt"],
        "early_catch_kt": case["early_catch_kt"],
        "stage": "final",
        "blim_kt": 150,
        "autumn_weight": 1,
        "replicates": REPLICATES,
    }
    return IcelandSettings.checked(then | options)


def feeding_table(cmax: float) -> pd.DataFrame:
    """The table of ``--feeding`` in which the cod's mean cmax is `cmax`."""
    table = pd.DataFrame(product(KINDS, AREAS), columns=["predator", "area"])
    rates, (low, high) = cmax * table["predator"].map(RELATIVE_CMAX), ENDS
    return table.assign(
        cmax_low=(low * rates).round(4),
        cmax_high=(high * rates).round(4),
        chalf_low_kt=low * CHALF_KT,
        chalf_high_kt=high * CHALF_KT,
        standing="calibrated",
    )


def calibrate() -> Fit:
    """Fits the cod's mean cmax, and the standard deviation in kt of the TACs about the model's."""
    cases = [case for case in printed_advice() if case["role"] == "calibration"]
    with jax.enable_x64(True):
        simulated = np.column_stack([_tacs(case) for case in cases])
        published = np.array([case["tac_kt"] for case in cases])
        best = fit(iceland.problem(RATES, simulated, published))
    if not best.regular:
        raise FitError(f"the calibration ended as {best.status}; see that RATES spans the optimum")
    return best


def _tacs(case: dict[Any, Any]) -> list[float]:
    """A case's TAC at each of `RATES`, neither rounded nor held at 0."""
    run = Run("advise iceland", as_advised(case, feeding=feeding_table(1.0)))
    projection, stock, _ = read_inputs(run)
    plan, unit = run.plan(run.settings.replicates, "Calibration"), projection.predation

    def tac(rate: float) -> float:
        scaled = projection._replace(predation=replace(unit, cmax=rate * unit.cmax))
        catches = summarise(critical_catch, scaled, plan, _CATCHES)
        return stock.taken + float(catches.quantile(run.settings.risk))

    return [tac(rate) for rate in RATES]


def main(arguments: list[str]) -> None:
    """Writes the calibrated table to the one file that is named, and prints the estimates."""
    if len(arguments) != 1 or arguments[0].startswith("-"):
        sys.exit("usage: python -m capjax.studies.advise.iceland.calibration FILE")
    best = calibrate()
    table = feeding_table(round(best.values["cmax"], 3))
    Path(arguments[0]).write_text(table.to_csv(index=False, lineterminator="\n"), encoding="utf-8")
    for (name, value), error in zip(best.values.items(), best.standard_errors, strict=True):
        print(f"{name} {value:.5g} (standard error {error:.2g})")


if __name__ == "__main__":
    main(sys.argv[1:])
