"""Rules tuned by gradient, as the part of a result that every closed loop shares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.output.result import Table
from capjax.studies.mse.statistics import statistics
from capjax_fitting.tuning import Risk, Tuned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RISK_NAMES: dict[Risk, str] = {
    "risk_1": "risk 1",
    "risk_3": "risk 3",
    "added_risk": "risk added by fishing",
    "risk_when_open": "risk in open years",
    "final_risk": "risk of ending under the target",
}

_WORST = ["risk_1", "risk_3", "catch_variability_percent", "closure_percent", "failed_trajectories"]
_OUTCOME = ["mean_catch_kt", "mean_catch_se_kt", "risk", "risk_se", "met"]
_NEAR_A_BOUND = 1e-6


class Parameter(NamedTuple):
    """A parameter of a rule.

    Attributes:
        column: Its name in tables.
        words: How it reads in a sentence, with a place for its value.
        low: The least value that is searched, and `high` the largest.
        absent: How it reads if it is 0 or infinite, and so does nothing.
    """

    column: str
    words: str
    low: float
    high: float
    absent: str = ""

    def phrase(self, row: pd.Series) -> str:
        """Its value in a row of the frontier, in words."""
        if self.absent and not row[self.column] > 0:
            return self.absent
        return self.words.format(f"{float(f'{row[self.column]:.3g}'):,g}")


@dataclass(frozen=True, eq=False)
class Tuning:
    """The rules that give the most catch within each of several risk limits.

    Attributes:
        frontier: A row for each kind of rule and limit, counted in fresh replicates. ``met`` tells
            whether its ``risk`` is within the limit. If no rule was, the row has the safest found.
            With several operating models the catch is their mean, and the rest is the worst.
        risk: Which risk the limits apply to.
        limit: The limit that was asked for.
        parameters: Those that were tuned, for each kind of rule.
    """

    frontier: pd.DataFrame
    risk: Risk
    limit: float
    parameters: Mapping[str, Sequence[Parameter]]
    replicates: int
    gradient: str

    @property
    def rules(self) -> pd.DataFrame:
        """The rows of `frontier` for the limit that was asked for."""
        return self.frontier[self.frontier["risk_limit"] == self.limit]

    @property
    def met(self) -> bool:
        """Whether any rule is within that limit."""
        return bool(self.rules["met"].any())

    def sentence(self) -> str:
        """The tuned rules, or that none meets the limit."""
        target, rules = f"the {RISK_NAMES[self.risk]} within {100 * self.limit:g}%", self.rules
        if not self.met:
            safest = self._outcome(rules.iloc[int(rules["risk"].argmin())])
            return f"No rule that the tuning found keeps {target}. At best, one with {safest}."
        outcomes = ". One with ".join(
            self._outcome(row) for _, row in rules[rules["met"]].iterrows()
        )
        return f"Tuned to keep {target}, and scored on fresh replicates, a rule with {outcomes}."

    def values(self) -> dict[str, Any]:
        """The JSON object ``tuned``."""
        return {
            "risk": self.risk,
            "risk_limit": self.limit,
            "met": self.met,
            "rules": self.rules,
            "frontier": self.frontier,
            "replicates": self.replicates,
            "gradient": self.gradient,
        }

    def tables(self) -> dict[str, Table]:
        """The tuned rules, and the frontier."""
        columns = dict.fromkeys(each.column for own in self.parameters.values() for each in own)
        name, fresh = RISK_NAMES[self.risk], f"in {self.replicates:,} fresh replicates"
        return {
            "tuned": Table(f"The tuned rules {fresh}", self.rules[["rule", *columns, *_WORST]]),
            "frontier": Table(
                f"The most catch within each limit on the {name}, {fresh}",
                self.frontier[["rule", "risk_limit", *columns, *_OUTCOME]],
            ),
        }

    def figures(self) -> dict[str, Figure]:
        """The frontier of catch against risk."""
        from capjax.studies.mse import figures

        return {"frontier": figures.frontier(self.frontier, RISK_NAMES[self.risk], self.limit)}

    def remark(self, remarks: Remarks) -> None:
        """Tells of a limit that is missed, of failed trajectories, and of a bound that binds."""
        for _, row in self.rules.iterrows():
            if not row["met"]:
                near = row["risk"] - 2 * row["risk_se"] <= self.limit
                advice = " That is within Monte Carlo error; raise --tune-replicates."
                remarks.warn(
                    f"The {row['rule']} does not meet the limit of {100 * self.limit:g}%: the "
                    f"{RISK_NAMES[self.risk]} is {row['risk']:.2%} in fresh replicates."
                    f"{advice if near else ''}"
                )
                continue
            for own in self.parameters[row["rule"]]:
                value = row[own.column]
                if value > 0 and np.isclose(value, (own.low, own.high), _NEAR_A_BOUND).any():
                    remarks.note(
                        f"The {row['rule']} has {own.phrase(row)}, which is the end of the range "
                        "that is searched."
                    )
        if failed := self.frontier["failed_trajectories"].max():
            remarks.warn(
                f"Up to {failed:,} trajectories failed under a tuned rule, and count as collapses."
            )

    def _outcome(self, row: pd.Series) -> str:
        *first, last = (own.phrase(row) for own in self.parameters[row["rule"]])
        return (
            f"{' and '.join(filter(None, [', '.join(first), last]))} catches "
            f"{row['mean_catch_kt']:,.1f} kt a year at a risk of {100 * row['risk']:.2f} ± "
            f"{100 * row['risk_se']:.2f}%"
        )


def frontier_rows(name: str, found: Tuned, parameters: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """The rows of `Tuning.frontier` for one kind of rule. An infinite parameter is left empty."""
    values = {name: np.where(np.isfinite(x), x, np.nan) for name, x in parameters.items()}
    outcome = dict(zip(_OUTCOME, (*found.fresh, found.met), strict=True))
    worst = pd.concat(map(statistics, found.scores))[_WORST].groupby(level=0).max()
    return pd.DataFrame({"rule": name, "risk_limit": found.limits, **values, **outcome}).join(worst)
