"""The result of ``mse escapement``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import jax
import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.output.result import Table
from capjax.studies.mse.escapement.experiment import Experiment, Rule
from capjax.studies.mse.escapement.history import Check
from capjax.studies.mse.evaluation import Evaluation, combine
from capjax.studies.mse.result import LoopResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_FISHING = "no fishing"

_PRESENT_KT = 200
_OWN_RULE = "A rule given in Python is not saved with the run, so rerun cannot repeat its rows."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EscapementResult(LoopResult):
    """The performance of each rule, and the check of the operating model against the history.

    Beside the usual statistics there are ``added_risk_percent``, risk 1 less that of no fishing in
    the same replicates, and ``risk_when_open``, the risk in the years that have a TAC.

    Attributes:
        conditions: The historical years that simulated ones are drawn from.
        unfished: Each replicate's share of years under the limit, with no fishing.
    """

    check: Check
    conditions: pd.DataFrame
    experiment: Experiment
    unfished: np.ndarray

    def with_rule(self, name: str, rule: Rule, settings: Sequence[float] = (0.0,)) -> Self:
        """This result with a rule of your own added, tested on the same random numbers.

        Args:
            rule: A JAX function ``(setting, seen, last_tac, year)`` that gives a TAC in kt, where
                `seen` is a `capjax_kernels.escapement.Assessment` and years count from 0.
            settings: Values of its first argument. Each gives a row, named by it if there are many.
        """
        values = np.array(settings, float)
        if values.ndim != 1 or not values.size or not np.isfinite(values).all():
            raise InputError(f"the settings of {name!r} must be a list of finite numbers")
        names = [f"{name} {value:g}" for value in values] if values.size > 1 else [name]
        if len({*names, *self.statistics["rule"]}) < len(names) + len(self.statistics):
            raise InputError(f"{name!r} would give two rules the same name")
        plan = self.experiment.plan._replace(progress=None, checkpoints=None)
        with jax.enable_x64(True):
            own, _ = replace(self.experiment, plan=plan).trial(
                rule, values, pd.DataFrame({"rule": names}), self.unfished, self._parallel()
            )
        every = combine([Evaluation(self.statistics, self.yearly, self.worms), own])
        warnings = tuple(dict.fromkeys([*self.warnings, _OWN_RULE]))
        return replace(self, **every._asdict(), record=replace(self.record, warnings=warnings))

    def headline(self) -> str:
        table = self.statistics.set_index("rule")
        advised = table.dropna(subset="escapement_kt")
        shown = {advised.index[0], self._present(), advised.index[-1]}
        effects = "; ".join(
            f"{row['mean_catch_kt']:,.0f} kt and {row['added_risk_percent']:.1f} points at {name}"
            for name, row in advised[advised.index.isin(shown)].iterrows()
        )
        fixed = table.iloc[len(advised) + 1]
        return (
            "An exploration, not ICES advice. With no fishing, the simulated SSB is under "
            f"{self.limit_kt:g} kt in {table['risk_1'][NO_FISHING]:.0%} of years. By "
            f"escapement, the mean catch and the risk added to that are {effects}. Taking "
            f"{table.index[len(advised) + 1]} gives {fixed['mean_catch_kt']:,.0f} kt and "
            f"{fixed['added_risk_percent']:.1f} points."
        )

    def featured(self) -> pd.DataFrame:
        """The lowest escapement, the one nearest 200 kt, and the last rule that was added."""
        names = self.statistics["rule"]
        return self.statistics[names.isin([names.iloc[0], self._present(), names.iloc[-1]])]

    def values(self) -> dict[str, Any]:
        settings = self.experiment.settings
        assumed = ("breakpoint_kt", "run_years", "survey_bias", "recruitment_scale", "cod_scale")
        return super().values() | {
            "advice": settings.advice,
            "inner_replicates": settings.inner_replicates,
            "assumptions": {name: getattr(settings, name) for name in assumed}
            | {"survey_cv": self.experiment.model.survey_cv},
            "history_check": self.check.features,
        }

    def tables(self) -> dict[str, Table]:
        blame = self.with_errors("added_risk_percent", "risk_when_open")
        return {
            "history_check": Table(
                "The history, its replay, and resampled histories, under historical catches",
                self.check.features,
            ),
            "added_risk": Table("Risk 1 over that of no fishing, and in years with a TAC", blame),
            **super().tables(),
            "history": Table("The history and its replay", self.check.series, False),
            "conditions": Table("The conditions of each historical year", self.conditions, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.mse.escapement import figures

        return {
            "history": figures.history(self.check.series, self.check.resampled),
            "escapement": figures.by_escapement(self.statistics, NO_FISHING),
            **super().figures(),
            "recruitment": figures.recruitment(
                self.conditions, self.experiment.settings.breakpoint_kt
            ),
        }

    def _present(self) -> str:
        """The rule nearest to the escapement that is in force."""
        distance = (self.statistics["escapement_kt"] - _PRESENT_KT).abs()
        return str(self.statistics["rule"].iloc[int(np.nanargmin(distance))])

    def _parallel(self) -> int:
        """Few enough that a rule which calls the full advice stays small in memory."""
        return max(2**16 // self.experiment.settings.inner_replicates, 1)
