"""The result of ``mse slope``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Table
from capjax.studies.mse.result import LoopResult
from capjax.studies.mse.slope.settings import OwnRuleSettings, SlopeSettings
from capjax.studies.mse.tuned import Tuning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BY_MODEL = (
    "model",
    "risk_3",
    "risk_3_se",
    "mean_catch_kt",
    "mean_catch_se_kt",
    "catch_variability_percent",
    "capped_percent",
    "final_biomass_median_kt",
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SlopeEvaluation(LoopResult):
    """How each setting of the rule performs in each operating model.

    Attributes:
        summary: Each rule's worst risk and final SSB among the reference models, and mean catch.
        chosen: The rule with the highest catch among those that meet the target, if any does.
        tuning: `summary` in the separate replicates on which first TACs were bisected, if any.
        tuned: The tuning by gradient, if there was one, with its `rules` and `frontier`.
        models: The operating models. With parameter replicates, their means.
        surveys: Each survey's q, sigma and rho.
        survey_history: Its past indices, beside what the assessment expects.
        recruits: The past pairs of SSB and recruits.
        curves: Each model's median recruits against SSB.
    """

    first_rule_year: int
    summary: pd.DataFrame
    chosen: str | None
    tuning: pd.DataFrame | None
    tuned: Tuning | None = None
    models: pd.DataFrame
    surveys: pd.DataFrame
    survey_history: pd.DataFrame
    recruits: pd.DataFrame
    curves: pd.DataFrame

    @property
    def settings(self) -> SlopeSettings:
        """The settings of the run."""
        return cast(SlopeSettings, self.record.settings)

    def acceptable_risk(self) -> float:
        return self.settings.risk

    def featured(self) -> pd.DataFrame:
        """The chosen rule, or else the safest, in the first three operating models."""
        return self._by_model().head(3)

    def headline(self) -> str:
        settings, best = self.settings, self._best()
        count = int(self.models["reference"].sum())
        where = f" in all {count} reference models" if count > 1 else ""
        target = f"a risk 3 of at most {100 * settings.risk:g}%{where}"
        if settings.target_biomass_kt is not None:
            target = f"a median final SSB of at least {settings.target_biomass_kt:,g} kt{where}"
        rule = f"lambda {best['lambda']:g} with a first TAC of {best['first_tac_kt']:,g} kt"
        last = self.first_rule_year + settings.years - 1
        outcome = (
            f"a mean catch of {best['mean_catch_kt']:,.1f} kt in "
            f"{self.first_rule_year + settings.burn_in}-{last}, with{' at worst' * (count > 1)} a "
            f"risk 3 of {best['risk_3']:.1%} and a median final SSB of "
            f"{best['final_biomass_median_kt']:,.1f} kt"
        )
        kind = "your rule" if isinstance(settings, OwnRuleSettings) else "the slope rule"
        if self.tuned is not None and (self.tuned.met or self.chosen is None):
            verdict = self.tuned.sentence()
        elif self.chosen is None:
            verdict = f"No setting of {kind} has {target}. The safest, {rule}, gives {outcome}."
        elif self.tuning is not None:
            verdict = (
                f"Tuned to {target}, {kind} has {rule}. In fresh replicates it gives {outcome}."
            )
        else:
            verdict = f"Of the settings of {kind} with {target}, {rule} catches most: {outcome}."
        return f"{verdict} This is a simulation that rests on its operating models, and not advice."

    def values(self) -> dict[str, Any]:
        return {
            "chosen": None if self.chosen is None else self._best().to_dict(),
            "first_rule_year": self.first_rule_year,
            "summary": self.summary,
            "tuning": self.tuning,
            "tuned": self.tuned and self.tuned.values(),
            **super().values(),
            "models": self.models,
            "surveys": self.surveys,
        }

    def tables(self) -> dict[str, Table]:
        tables = {
            **(self.tuned.tables() if self.tuned else {}),
            "summary": Table(
                "Each setting: the worst risk and SSB in the reference models, and the mean catch",
                self.summary.drop(columns="rule"),
            ),
            "by_model": Table(
                f"In each model: {self._best()['rule']}", self._by_model()[list(_BY_MODEL)]
            ),
            "models": Table("Operating models", self.models),
            "surveys": Table("Survey catchability and errors", self.surveys),
        }
        if self.tuning is not None:
            tables["tuning"] = Table("The settings in the replicates tuned on", self.tuning, False)
        return {
            **tables,
            **{name: table._replace(brief=False) for name, table in super().tables().items()},
            "survey_history": Table("Past indices", self.survey_history, False),
            "recruits": Table("Past SSB and recruits", self.recruits, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.mse.slope import figures

        return {
            **(self.tuned.figures() if self.tuned else {}),
            "settings": figures.settings_map(self.summary, self.acceptable_risk()),
            **super().figures(),
            "surveys": figures.survey_fits(self.survey_history),
            "recruitment": figures.recruitment(self.recruits, self.curves),
        }

    def _best(self) -> pd.Series:
        if self.chosen is None:
            return self.summary.sort_values("risk_3", kind="stable").iloc[0]
        return self.summary[self.summary["rule"] == self.chosen].iloc[0]

    def _by_model(self) -> pd.DataFrame:
        return self.statistics[self.statistics["rule"] == self._best()["rule"]]
