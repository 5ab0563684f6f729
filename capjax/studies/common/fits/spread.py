"""The parameter values behind the 95% band of a fitted curve."""

from typing import NamedTuple

import pandas as pd

from capjax.studies.common.fits.posterior import Posterior
from capjax.studies.common.fits.refitting import Bootstrap

MOST_CURVES = 2_000
"""The curves that are enough for a band."""


class Spread(NamedTuple):
    """Rows of parameter values, and the label of their band."""

    label: str
    values: pd.DataFrame


def spread_of(
    names: list[str], posterior: Posterior | None, bootstrap: Bootstrap | None
) -> Spread | None:
    """Posterior draws that passed their diagnostics, or else the refits that converged."""
    if posterior is not None and posterior.grade.ok:
        drawn = posterior.frame()[names]
        return Spread("95% of the posterior", drawn[:: max(len(drawn) // MOST_CURVES, 1)])
    if bootstrap is not None and len(refits := bootstrap.replicates[names].dropna(how="all")):
        return Spread("95% of bootstrap refits", refits)
    return None
