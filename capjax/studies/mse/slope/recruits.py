"""The Beverton-Holt curve of an operating model, fitted to an assessment's past."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import FitError, InputError
from capjax.core.remarks import Remarks
from capjax.stocks.assessed.stock import Stock
from capjax_fitting import recruitment
from capjax_fitting.fit import fit
from capjax_kernels.age_structure import Schedule
from capjax_kernels.engine import Plan
from capjax_kernels.recruitment import beverton_holt
from capjax_kernels.yield_per_recruit import per_recruit

_FEWEST_PAIRS = 5

_per_recruit = jax.jit(per_recruit)
_beverton_holt = jax.jit(beverton_holt)


class Curve(NamedTuple):
    """Recruits in millions against SSB in kt, and the log-scale spread about that."""

    steepness: float
    r0: float
    ssb0: float
    sigma: float

    def recruits(self, ssb: np.ndarray) -> np.ndarray:
        """The median recruits."""
        return np.asarray(_beverton_holt(ssb, self.steepness, self.r0, self.ssb0))


def parents_and_recruits(remarks: Remarks, stock: Stock, past: pd.DataFrame) -> pd.DataFrame:
    """Each year's recruits, beside the SSB of the year in which they were spawned."""
    spawned = past[["year", "ssb_kt"]].assign(year=past["year"] + stock.ages[0])
    pairs = spawned.merge(past[["year", "recruits_millions"]])
    usable = (pairs > 0).all(axis=1)
    if usable.sum() < _FEWEST_PAIRS:
        raise InputError(
            f"{stock.name} has {usable.sum()} pairs of SSB and recruits above 0, and a "
            f"stock-recruit curve needs {_FEWEST_PAIRS}"
        )
    if not usable.all():
        empty = years.spans(pairs.loc[~usable, "year"])
        remarks.warn(
            f"{stock.name}: {empty} has no recruits or parents, and is left out of the curve."
        )
    return pairs[usable].reset_index(drop=True)


def fit_curve(
    remarks: Remarks,
    pairs: pd.DataFrame,
    schedule: Schedule,
    steepness: float,
    name: str,
    plan: Plan,
) -> Curve:
    """The curve of the model `name`. A `steepness` of NaN is estimated."""
    unfished = float(_per_recruit(schedule, 0.0).ssb)
    if unfished == 0:
        raise InputError(f"model {name}: no fish are mature in the assessment's last years")
    ssb, billions = pairs["ssb_kt"].to_numpy(), pairs["recruits_millions"].to_numpy() / 1000
    problem = recruitment.problem(
        recruitment.YearClasses(ssb, billions, spr0=1000 * unfished, curve="beverton-holt")
    )
    if not np.isnan(steepness):
        problem = problem.fixing({"steepness": steepness})
    best = fit(problem, plan)
    if not best.usable:
        raise FitError(
            f"model {name}: the stock-recruit fit is {best.status}. Give it a steepness, or a "
            "higher one, in --operating-models"
        )
    steepness, r0 = best.values["steepness"], 1000 * best.values["r0_billion"]
    if "steepness" in best.on_bounds:
        remarks.warn(f"In model {name} steepness is estimated at its bound, {steepness:g}.")
    return Curve(steepness, r0, r0 * unfished, best.values["sigma"])
