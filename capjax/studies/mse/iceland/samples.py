"""The first trajectories season by season, and their advice checked against the real one."""

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.studies.common.iceland import RULE
from capjax_kernels import iceland_loop
from capjax_kernels.engine import Plan, collect
from capjax_kernels.iceland import Assessment
from capjax_kernels.iceland_loop import Loop
from capjax_kernels.iceland_surface import LEAST_CV

KEPT, CHECKED = 3, 5

_LATTICE_POINTS = 8192
_TOLERATED_KT, _TOLERATED_SHARE = 5, 0.01
_COLUMNS = {
    "stock": "stock_kt",
    "initial": "initial_tac_kt",
    "autumn": "autumn_survey_kt",
    "intermediate": "intermediate_tac_kt",
    "early": "catch_by_january_kt",
    "taken": "catch_by_final_kt",
    "winter": "winter_survey_kt",
    "advised": "advised_kt",
    "tac": "final_tac_kt",
    "catch": "catch_kt",
    "ssb": "ssb_kt",
}


def first_trajectories(loop: Loop, names: pd.Series, plan: Plan) -> pd.DataFrame:
    """A row for each replicate, rule and season. The last columns are the final assessment."""
    few = plan._replace(replicates=min(KEPT, plan.replicates), block=KEPT, blocks_per_call=1)
    seasons = collect(iceland_loop.seasons, loop, few)
    keys = {"replicate": range(few.replicates), "rule": names, "year": range(1, loop.years + 1)}
    columns = {column: getattr(seasons, field) for field, column in _COLUMNS.items()}
    names_of_estimate = ("assessed_kt", "assessed_sd_kt", "balance")
    columns |= dict(zip(names_of_estimate, seasons.estimate, strict=True))
    table = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    return table.assign(**{name: values.ravel().astype(float) for name, values in columns.items()})


def check_advice(
    loop: Loop, names: pd.Series, seasons: pd.DataFrame, risk: float, plan: Plan
) -> pd.DataFrame:
    """Computes some of the final advices again as ``advise iceland`` does, from small to large.

    The loop's advice must know its predation.
    """
    fished = seasons[np.isfinite(seasons["advised_kt"]) & (seasons["advised_kt"] > 0)]
    places = (np.arange(CHECKED) + 0.5) / CHECKED * len(fished)
    chosen = fished.sort_values("advised_kt").iloc[np.unique(places.astype(int))[: len(fished)]]
    lattice = plan._replace(replicates=_LATTICE_POINTS, dtype=np.float64)
    cvs = np.maximum(np.column_stack([loop.rules.autumn_cv, loop.rules.winter_cv]), LEAST_CV)

    def exact(rule: str, mean: float, spread: float, balance: float) -> int:
        cv, parts = cvs[names.tolist().index(rule)], np.array([1 + balance, 1 - balance])
        biomass = np.maximum(parts, 0) / np.hypot(*parts) * spread / cv
        assessment = Assessment(biomass[None], cv, np.float64(mean - biomass.sum()))
        projection = loop.projection._replace(assessment=assessment)
        return RULE.quota(projection, risk, "integrate", lattice).catch

    assessments = chosen[["rule", "assessed_kt", "assessed_sd_kt", "balance"]]
    return assessments.drop(columns="balance").assign(
        in_loop_kt=np.floor(chosen["advised_kt"] - chosen["catch_by_january_kt"]),
        exact_kt=[exact(*row) for row in assessments.itertuples(index=False)],
    )


def report_gaps(remarks: Remarks, check: pd.DataFrame) -> None:
    """Warns if the advice in the loop is not that of ``advise iceland``."""
    gaps = (check["in_loop_kt"] - check["exact_kt"]).abs()
    if (gaps > _TOLERATED_KT + _TOLERATED_SHARE * check["exact_kt"]).any():
        remarks.warn(
            f"With these inputs the advice inside the loop is up to {gaps.max():,.0f} kt from that "
            "of advise iceland. Do not rely on differences between rules that are as small."
        )
