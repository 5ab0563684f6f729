"""Refits of the life cycle without its last years."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.core.years import spans
from capjax.studies.common.barents.life_cycle import Draws


def peels(
    full: Draws, count: int, refit: Callable[[int], Draws], remarks: Remarks
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, float]]:
    """Each peel's estimates, each peel's survey ratios by year, and Mohn's rho.

    A peel sees what was known just after its last survey. `stock` is its estimate of that year's
    stock over the full fit's, and `covered` says whether its 95% interval holds the full fit's.
    """
    final = pd.Series(np.median(full.pooled("survey_error"), axis=0), full.years)
    rows, paths = [], []
    for peel in range(1, count + 1):
        draws = refit(year := full.last_year - peel)
        posterior = draws.posterior
        ratios = posterior.by_label("survey_ratio")
        last = ratios.loc[year]
        rows.append(
            {
                "peel": peel,
                "last_year": year,
                "converged": posterior.grade.ok,
                **posterior.medians,
                "stock": np.exp(final[year]) / last["median"],
                "covered": bool(last["lower"] <= np.exp(final[year]) <= last["upper"]),
            }
        )
        paths.append(ratios["median"].rename("survey_ratio").reset_index().assign(last_year=year))
    table = pd.DataFrame(rows)
    if not table["converged"].all():
        years = spans(table.loc[~table["converged"], "last_year"])
        remarks.warn(f"The peels that end in {years} did not converge. Raise --posterior.")
    medians = {name: np.median(full.values[name]) for name in full.parameters} | {"stock": 1.0}
    rho = {name: float((table[name] / own - 1).mean()) for name, own in medians.items()}
    return table, pd.concat(paths, ignore_index=True), rho
