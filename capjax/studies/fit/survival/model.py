"""The survival model of a table of cohorts."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd

from capjax.studies.common.fits.model import Model
from capjax.studies.fit.survival.cohorts import NUMBERS
from capjax.studies.fit.survival.settings import SurvivalSettings
from capjax_fitting import survival
from capjax_fitting.problem import Problem
from capjax_fitting.survival import Cohorts
from capjax_kernels.survival import survivors


def survival_model(table: pd.DataFrame, settings: SurvivalSettings) -> Model:
    """The model of `table`. The ages of one year are resampled or left out together."""
    unit, lognormal = "year" if "year" in table else "row", settings.errors == "lognormal"
    position, labels = pd.factorize(table[unit])
    cohorts = _by_unit(table, position, lognormal)

    def residuals(values: dict[str, float]) -> pd.DataFrame:
        *before, observed = table[NUMBERS].to_numpy().T
        predicted = np.asarray(jax.jit(survivors)(*before, values["s1"], values["s2"]))
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.log(observed / predicted) if lognormal else observed - predicted
        frame = table.drop(columns="survivors").reset_index(drop=True)
        frame = frame.assign(
            observed=observed, predicted=predicted, residual=error / values["sigma"]
        )
        frame.attrs["measure"] = "billions"
        return frame

    return Model(
        name=_name(cohorts, settings.bounded),
        problem=survival.problem(cohorts, settings.bounded),
        unit=unit,
        labels=labels.tolist(),
        measures={"s1": "per year", "s2": "per year", "sigma": "" if lognormal else "billions"},
        residuals=residuals,
        rivals=_rivals(cohorts, settings),
    )


def _rivals(cohorts: Cohorts, settings: SurvivalSettings) -> dict[str, Problem]:
    """No surviving spawners, and the other errors, unless --fix or a count of 0 rules them out."""
    rivals, bounded = {}, settings.bounded
    if "s2" not in settings.fix:
        name = f"{_name(cohorts, bounded)} with s2 = 0"
        rivals[name] = survival.problem(cohorts, bounded).fixing({"s2": 0})
    if "sigma" not in settings.fix and cohorts.survivors[cohorts.observed].all():
        other = replace(cohorts, lognormal=not cohorts.lognormal)
        rivals[_name(other, bounded)] = survival.problem(other, bounded)
    return rivals


def _name(cohorts: Cohorts, bounded: bool) -> str:
    errors = "lognormal" if cohorts.lognormal else "normal"
    return f"{'bounded ' if bounded else ''}survival ({errors})"


def _by_unit(table: pd.DataFrame, position: np.ndarray, lognormal: bool) -> Cohorts:
    slot = table.groupby(position).cumcount().to_numpy()
    numbers = np.full((len(NUMBERS), position.max() + 1, slot.max() + 1), np.nan)
    numbers[:, position, slot] = table[NUMBERS].to_numpy().T
    immature, mature, catch, found = np.nan_to_num(numbers)
    return Cohorts(immature, mature, catch, found, np.isfinite(numbers[0]), lognormal)
