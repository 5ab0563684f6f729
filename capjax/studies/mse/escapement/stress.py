"""The standard stress tests: the same rules and draws, in futures that are worse in one way."""

from collections.abc import Callable

import pandas as pd

from capjax.studies.mse.escapement.operating import Change
from capjax.studies.mse.statistics import error_column

BASE = "base"

STRESSES = {
    "survey 10% high": Change(survey=1.1),
    "survey 25% high": Change(survey=1.25),
    "25% more cod": Change(cod=1.25),
    "25% fewer recruits": Change(recruitment=0.75),
    "breakpoint doubled": Change(breakpoint=2.0),
}
"""Each comes on top of the run's own settings. The doubled breakpoint keeps its plateau."""

ACCEPTABLE = 0.05

_SHOWN = ("mean_catch_kt", "risk_1", "risk_3", "added_risk_percent", "risk_when_open")


def stress_table(base: pd.DataFrame, under: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """A row for each stress and rule, from the statistics of the base case and of each stress.

    A rule is ``precautionary`` by ICES's standard if its risk 3 is at most 5%, which a stock that
    collapses unfished may never allow. It ``holds`` if it adds at most 5 points to risk 1, and the
    risk in the years with a TAC is at most 5%.
    """
    columns = [column for name in _SHOWN for column in (name, error_column(name))]
    cases = {BASE: base} | {name: under(name) for name in STRESSES}
    table = pd.concat(cases, names=["stress", None]).reset_index("stress")
    return table[["stress", "rule", *columns, "failed_trajectories"]].assign(
        precautionary=table["risk_3"] <= ACCEPTABLE,
        holds=(table["added_risk_percent"] <= 100 * ACCEPTABLE)
        & (table["risk_when_open"] <= ACCEPTABLE),
    )


def worst_cases(table: pd.DataFrame) -> pd.DataFrame:
    """For each rule, the worst value of each statistic in any stress, and the tests it fails."""
    rules = table.groupby("rule", sort=False)
    failed = table[~table["holds"]].groupby("rule")["stress"].agg(list)
    worst = rules.agg(dict.fromkeys(_SHOWN, "max") | {"mean_catch_kt": "min"})
    return worst.assign(
        holds_in_all=rules["holds"].all(),
        fails=failed.map(lambda names: "all" if len(names) > len(STRESSES) else ", ".join(names))
        .reindex(worst.index)
        .astype(object)
        .fillna(""),
    ).reset_index()
