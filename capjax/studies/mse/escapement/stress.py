"""The standard stress tests: the same rules and draws, with one assumption made worse."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.studies.mse.escapement.experiment import Experiment, Trial
from capjax.studies.mse.escapement.operating import Change
from capjax.studies.mse.statistics import error_column

BASE = "base"

STRESSES = {
    "survey 10% high": Change(survey=1.1),
    "survey 25% high": Change(survey=1.25),
    "25% more cod": Change(cod=1.25),
    "25% fewer recruits": Change(recruitment=0.75),
    "breakpoint doubled": Change(breakpoint=2.0, least=0.0),
}
"""Each comes on top of the run's own settings. The doubled breakpoint keeps its plateau, and its
curve runs through 0: a lost spawning stock then leaves no recruits in the life-cycle model too."""

ACCEPTABLE = 0.05

_SHOWN = ("mean_catch_kt", "risk_1", "risk_3", "added_risk_percent", "risk_when_open")


class Stressed(NamedTuple):
    """The outcome of the stress tests.

    Attributes:
        table: A row for each stress and rule. A rule is ``precautionary`` by ICES's standard if its
            risk 3 is at most 5%, which a stock that collapses unfished may never allow. It
            ``holds`` if it adds at most 5 points to risk 1, and the risk in open years is at
            most 5%.
        unfished: By stress, each replicate's share of years under the limit with no fishing.
    """

    table: pd.DataFrame
    unfished: dict[str, np.ndarray]


def stress_test(
    experiment: Experiment,
    trials: Sequence[Trial],
    base: pd.DataFrame,
    earlier: Stressed | None = None,
) -> Stressed:
    """Repeats the trials under each stress, and adds their rows to any `earlier` ones.

    Args:
        base: The statistics without stress, of these rules and the earlier ones.
    """
    cases, unfished = {BASE: base}, dict(earlier.unfished) if earlier else {}
    for name, change in STRESSES.items():
        found, unfished[name] = experiment.under(change).trials(trials, unfished.get(name))
        parts = [earlier.table[earlier.table["stress"] == name]] if earlier else []
        rows = pd.concat([*parts, *(each.statistics for each in found)])
        cases[name] = base[["rule"]].merge(rows)
    columns = [column for name in _SHOWN for column in (name, error_column(name))]
    table = pd.concat(
        [
            rows.assign(stress=name)[["stress", "rule", *columns, "failed_trajectories"]]
            for name, rows in cases.items()
        ],
        ignore_index=True,
    )
    holds = table[["added_risk_percent", "risk_when_open"]] <= [100 * ACCEPTABLE, ACCEPTABLE]
    return Stressed(
        table.assign(precautionary=table["risk_3"] <= ACCEPTABLE, holds=holds.all(axis=1)), unfished
    )


def worst_cases(table: pd.DataFrame) -> pd.DataFrame:
    """For each rule, the worst value of each statistic in any case, and the cases that it fails."""
    rules = table.groupby("rule", sort=False)
    worst = rules.agg(dict.fromkeys(_SHOWN, "max") | {"mean_catch_kt": "min"})
    fails = [
        ", ".join(rows.loc[~rows["holds"], "stress"]) if rows["holds"].any() else "all"
        for _, rows in rules
    ]
    return worst.assign(holds_in_all=rules["holds"].all(), fails=fails).reset_index()
