"""Ranking fits of the same observations by AIC."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from capjax.core.errors import InputError

if TYPE_CHECKING:
    from capjax.studies.common.fits.result import FitResult


def compare(*fits: FitResult) -> pd.DataFrame:
    """Ranks fits by AIC, best first. A fit that failed or is unidentified gets no weight.

    Raises:
        InputError: If the fits are not of the same observations.

    Example:
        >>> from capjax import fit_survival
        >>> compare(fit_survival(), fit_survival(fix={"s2": 0}))["parameters"].tolist()
        [2, 3]
    """
    if len(fits) < 2:
        raise InputError("compare needs two fits or more")
    first, *others = (fit.residuals["observed"].to_numpy(float) for fit in fits)
    if any(other.shape != first.shape or not np.allclose(other, first) for other in others):
        raise InputError("AIC compares only fits of the same observations, and these differ")
    return ranked((fit.model, fit.status, fit.nll, fit.aic) for fit in fits)


def ranked(fits: Iterable[tuple[str, str, float, float]]) -> pd.DataFrame:
    """The table of a comparison, from each fit's model, status, NLL and AIC."""
    table = pd.DataFrame(fits, columns=["model", "status", "nll", "aic"])
    table.insert(2, "parameters", (table["aic"] / 2 - table["nll"]).round().astype("Int64"))
    usable = table["aic"].where(~table["status"].isin(["failed", "unidentified"]))
    table["delta_aic"] = usable - usable.min()
    support = np.exp(-table["delta_aic"] / 2)
    table["weight"] = support / support.sum()
    return table.sort_values("delta_aic", kind="stable", ignore_index=True)
