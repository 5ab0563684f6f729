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
from capjax.studies.mse.escapement.check import Check
from capjax.studies.mse.escapement.comparison import Comparison
from capjax.studies.mse.escapement.experiment import Experiment, Trial
from capjax.studies.mse.escapement.operating import Rule, recruitment_curve
from capjax.studies.mse.escapement.stress import Stressed, stress_test, worst_cases
from capjax.studies.mse.evaluation import Evaluation, combine
from capjax.studies.mse.result import LoopResult
from capjax.studies.mse.tuned import Tuning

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
        stressed: With `stress`, its ``table`` has a row for each stress test and rule.
        tuned: With `tune`, the tuned ``rules`` and their ``frontier``.
        comparison: With `compare_models`, the checks of both operating models.
        posterior: The intervals and diagnostics of the life-cycle fit, if one was made.
    """

    check: Check
    conditions: pd.DataFrame
    experiment: Experiment
    unfished: np.ndarray
    stressed: Stressed | None = None
    tuned: Tuning | None = None
    comparison: Comparison | None = None
    posterior: dict[str, Any] | None = None

    def with_rule(self, name: str, rule: Rule, settings: Sequence[float] = (0.0,)) -> Self:
        """This result with a rule of your own added, tested on the same random numbers.

        The run's minimum quota, cap, limit on change and stress tests apply to it too.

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
        experiment = replace(self.experiment, plan=plan)
        trials = [Trial(rule, values, pd.DataFrame({"rule": names}), self._parallel())]
        with jax.enable_x64(True):
            own, _ = experiment.trials(trials, self.unfished)
            every = combine([Evaluation(self.statistics, self.yearly, self.worms), *own])
            stressed = self.stressed and stress_test(
                experiment, trials, every.statistics, self.stressed
            )
        record = replace(self.record, warnings=tuple(dict.fromkeys([*self.warnings, _OWN_RULE])))
        return replace(self, **every._asdict(), stressed=stressed, record=record)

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
            "An exploration, not ICES advice. With no fishing, the SSB of the "
            f"{self.experiment.settings.operating_model} model is under "
            f"{self.limit_kt:g} kt in {table['risk_1'][NO_FISHING]:.0%} of years. By "
            f"escapement, the mean catch and the risk added to that are {effects}. Taking "
            f"{table.index[len(advised) + 1]} gives {fixed['mean_catch_kt']:,.0f} kt and "
            f"{fixed['added_risk_percent']:.1f} points.{self._limits()}{self._holding()}"
            f"{f' {self.tuned.sentence()}' if self.tuned else ''}"
        )

    def featured(self) -> pd.DataFrame:
        """The lowest escapement, the one nearest 200 kt, and the last rule that was added."""
        names = self.statistics["rule"]
        return self.statistics[names.isin([names.iloc[0], self._present(), names.iloc[-1]])]

    def values(self) -> dict[str, Any]:
        settings, model = self.experiment.settings, self.experiment.model
        assumed = ("run_years", "survey_bias", "recruitment_scale", "cod_scale")
        return super().values() | {
            "operating_model": settings.operating_model,
            "advice": settings.advice,
            "inner_replicates": settings.inner_replicates,
            "assumptions": {name: getattr(settings, name) for name in assumed}
            | {"breakpoint_kt": recruitment_curve(model)[0], "survey_cv": model.survey_cv},
            "history_check": self.check.features,
            "limits": {
                name: getattr(settings, name)
                for name in ("minimum_quota_kt", "cap_kt", "max_change")
            },
            "tuned": self.tuned and self.tuned.values(),
            "stress": self.stressed and self.stressed.table,
            "model_comparison": self.comparison
            and {"summary": self.comparison.summary(), **self.comparison._asdict()},
            "posterior": self.posterior,
        }

    def tables(self) -> dict[str, Table]:
        blame = self.with_errors("added_risk_percent", "risk_when_open")
        blame = self.statistics[["rule", "risk_1", "risk_3"]].merge(blame)
        tables = {
            **(self.tuned.tables() if self.tuned else {}),
            "history_check": Table(
                f"The history, its replay, and {self.check.kind} histories, fished as it was",
                self.check.features,
            ),
            "added_risk": Table("ICES's risks, what fishing adds, and the risk when open", blame),
            **super().tables(),
        }
        if self.stressed:
            cases = self.stressed.table
            tables["stress"] = Table("The worst case in the stress tests", worst_cases(cases))
            tables["stress_cases"] = Table("Every stress test", cases, False)
        if compared := self.comparison:
            tables |= {
                "models": Table("Both operating models against the surveys", compared.summary()),
                "model_features": Table("Features of the surveys", compared.features),
                "model_forecast": Table("The forecast of the last years", compared.forecast, False),
            }
        return tables | {
            "history": Table("The history and its replay", self.check.series, False),
            "conditions": Table("The conditions of each historical year", self.conditions, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.mse.escapement import figures

        model, check = self.experiment.model, self.check
        drawn = {
            **(self.tuned.figures() if self.tuned else {}),
            "history": figures.history(check.series, check.resampled, check.kind),
            "escapement": figures.by_escapement(self.statistics, NO_FISHING),
        }
        if self.stressed:
            drawn["stress"] = figures.stress(self.stressed.table)
        if self.comparison:
            drawn["forecast"] = figures.forecasts(self.comparison.forecast, check.series)
        assumed = self.experiment.settings.breakpoint_kt or check.kind == "resampled"
        curve = figures.recruitment(self.conditions, *recruitment_curve(model), bool(assumed))
        return drawn | super().figures() | {"recruitment": curve}

    def _limits(self) -> str:
        settings = self.experiment.settings
        limits = [
            words.format(value)
            for words, value in (
                ("a minimum quota of {:,g} kt", settings.minimum_quota_kt),
                ("a cap of {:,g} kt", settings.cap_kt),
                ("a change of at most {:.0%} between open years", settings.max_change),
            )
            if value
        ]
        return f" Every rule has {' and '.join(limits)}." if limits else ""

    def _holding(self) -> str:
        if not self.stressed:
            return ""
        worst = worst_cases(self.stressed.table).set_index("rule").drop(NO_FISHING)
        if holding := ", ".join(worst.index[worst["holds_in_all"]]):
            return f" These rules hold in all the stress tests: {holding}."
        return " No rule that fishes holds in all the stress tests."

    def _present(self) -> str:
        """The rule nearest to the escapement that is in force."""
        distance = (self.statistics["escapement_kt"] - _PRESENT_KT).abs()
        return str(self.statistics["rule"].iloc[int(np.nanargmin(distance))])

    def _parallel(self) -> int:
        """Few enough that a rule which calls the full advice stays small in memory."""
        return max(2**16 // self.experiment.settings.inner_replicates, 1)
