"""The result of ``mse iceland``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.studies.mse.iceland.conclusions import BASE
from capjax.studies.mse.iceland.rules import REFERENCE, as_fraction
from capjax.studies.mse.iceland.settings import IcelandLoopSettings
from capjax.studies.mse.statistics import error_column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUESTIONS = {
    "weight": "Autumn's weight",
    "cv": "Combining CVs",
    "share": "Autumn's share",
    "cut": "Avoiding cuts",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IcelandEvaluation(Result):
    """The performance of Icelandic rules under each `model`.

    Beside the base, a model has another predation or the other form of the autumn survey's error.
    A result table's `predation` column says "assumed" unless all four predation tables are the
    user's own.

    Attributes:
        statistics: By model and rule, each with its Monte Carlo standard error. Beside those of
            every closed loop: `risk_open`, in the seasons with a catch; `risk_added`, risk 1 less
            that with no fishing; the mean `intermediate_tac_kt`, and `intermediate_open_percent`,
            the seasons that have one. Of those, `cut_percent` are cut in winter, by a mean of
            `cut_size_kt`, and in `stopped_percent` the final advice allows no more than is
            already caught. Of all seasons, `seasons_cut_percent` have a cut, and
            `under_initial_percent` end with a TAC under the initial one.
        differences: Each rule's catch, risk 1 and chance of a cut, less the reference's.
        answers: For each question of annex 5, the best option under each model, and whether it
            is `within_limit`.
        conclusions: What is clear under the base model, and whether it holds under the others.
            A difference must be at least 2 kt of catch, 0.2 points of risk or 1 point of cuts. A
            conclusion or an answer `survives` if it holds under each known predation, and
            `survives_unnoticed` if it also holds where the advice does not know it.
        conditioning: The operating model's parameters, and where each came from.
        history: The past seasons behind them.
        worms: The first few trajectories under the base model, by rule and season.
        advice_check: Some final advices of the loop, beside those of ``advise iceland``.
        standing: Whether each predation table is assumed, calibrated or given.
    """

    statistics: pd.DataFrame
    differences: pd.DataFrame
    answers: pd.DataFrame
    conclusions: pd.DataFrame
    conditioning: pd.DataFrame
    history: pd.DataFrame
    worms: pd.DataFrame
    advice_check: pd.DataFrame
    standing: dict[str, str]

    @property
    def settings(self) -> IcelandLoopSettings:
        """The settings of the run."""
        return cast(IcelandLoopSettings, self.record.settings)

    @property
    def predation(self) -> str:
        """The word assumed, or given if all four predation tables are the user's own."""
        return str(self.statistics["predation"].iloc[0])

    def headline(self) -> str:
        reference, settings = self.statistics.iloc[0], self.settings
        text = (
            f"On {self.predation} predation, the reference rule (an autumn weight of "
            f"{as_fraction(reference['autumn_weight'])}, a share of "
            f"{as_fraction(reference['intermediate_share'])}) gives a mean catch of "
            f"{reference['mean_catch_kt']:,.0f} kt."
        )
        if pd.notna(reference["risk_open"]):
            text += (
                f" The SSB is under B_lim in {reference['risk_open']:.1%} of fished seasons, where "
                f"the advice aims at {100 * settings.risk:g}%."
            )
        if pd.notna(reference["cut_size_kt"]):
            text += (
                f" In winter {reference['cut_percent']:.0f}% of the intermediate TACs are cut, by "
                f"{reference['cut_size_kt']:,.0f} kt on average."
            )
        return text + self._other_errors() + self._survival()

    def values(self) -> dict[str, Any]:
        frames = ("statistics", "answers", "conclusions", "differences", "conditioning", "history")
        sizes = ("years", "burn_in", "replicates", "seed")
        return {
            "predation": self.predation,
            "standing": self.standing,
            **{name: getattr(self, name) for name in (*frames, "advice_check")},
            "limit_kt": self.settings.blim_kt,
            **{name: getattr(self.settings, name) for name in sizes},
        }

    def tables(self) -> dict[str, Table]:
        mark, criteria = f"{self.predation} predation", self.answers["criterion"]
        errors = f"with Monte Carlo standard errors ({mark})"
        tables = {
            "choices": Table(
                f"The best option under each model ({mark}). In the first two columns it "
                f"gives {criteria.iloc[0]}, and in the others {criteria.iloc[-1]}. A star marks "
                "the nearest where none does",
                self._choices(),
            ),
            "risks": Table(
                f"Catch, and the risk of an SSB under {self.settings.blim_kt:g} kt, {errors}",
                self._with_errors("mean_catch_kt", "risk_open", "risk_1"),
            ),
            "cuts": Table(
                f"The intermediate TAC, and how often and by how much it is cut, {errors}",
                self._with_errors("intermediate_tac_kt", "cut_percent", "cut_size_kt")[:-1],
            ),
        }
        verdicts = self.conclusions.filter(self.statistics["model"].unique())
        if len(frail := self.conclusions[(verdicts != "holds").any(axis=1)]):
            tables["exceptions"] = Table(
                f"Conclusions that do not hold under every model ({mark})",
                frail[["rule", "conclusion", *verdicts]],
            )
        return tables | {
            "conditioning": Table(
                "The true stock and its surveys", self.conditioning.drop(columns="setting")
            ),
            "answers": Table(f"The answers ({mark})", self.answers, False),
            "conclusions": Table(f"All conclusions ({mark})", self.conclusions, False),
            "statistics": Table(f"All statistics ({mark})", self.statistics, False),
            "differences": Table(f"Each rule less the reference ({mark})", self.differences, False),
            "history": Table("The past seasons, with earlier catches added", self.history, False),
            "advice_check": Table(
                f"The catch after 15 January, in the loop and by advise iceland ({mark})",
                self.advice_check,
                False,
            ),
            "worms": Table(f"The first trajectories ({mark})", self.worms, False),
        }

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.mse.iceland import figures

        mark, settings = f"{self.predation} predation", self.settings
        limits = 100 * settings.risk, 100 * settings.cut_limit
        values = self.conditioning.set_index("setting")["value"]
        return {
            "rules": figures.rules(self.statistics, *limits, mark),
            "trade_off": figures.trade_off(self._base(), *limits, mark),
            "sequence": figures.sequence(self.worms, settings.blim_kt, mark),
            "surveys": figures.surveys(self.history, values),
        }

    def _base(self) -> pd.DataFrame:
        return self.statistics[self.statistics["model"] == BASE]

    def _choices(self) -> pd.DataFrame:
        answers = self.answers
        starred = answers["option"].where(answers["within_limit"], answers["option"] + "*")
        columns = {
            heading: starred[answers["question"] == question].tolist()
            for question, heading in _QUESTIONS.items()
        }
        return pd.DataFrame({"model": answers["model"].unique(), **columns})

    def _with_errors(self, *names: str) -> pd.DataFrame:
        return self._base()[["rule", *(each for x in names for each in (x, error_column(x)))]]

    def _other_errors(self) -> str:
        row = self.statistics[self.statistics["rule"] == REFERENCE].iloc[-1]
        if row[["risk_open", "cut_percent"]].isna().any():
            return ""
        return (
            f" With {row['model']} in the autumn survey, the risk is {row['risk_open']:.1%} and "
            f"{row['cut_percent']:.0f}% are cut."
        )

    def _survival(self) -> str:
        if "survives" not in self.conclusions:
            return ""
        known = self.statistics.query("predation_factor == advice_factor")["model"].unique()[1:-1]
        survive, unnoticed = self.conclusions[["survives", "survives_unnoticed"]].sum()
        same = self.answers.drop_duplicates("question")["survives"].sum()
        return (
            f" With {' and '.join(known)} the predation, the best option stays the same for {same} "
            f"of the four questions. Of {len(self.conclusions)} conclusions about single rules "
            f"{survive:.0f} survive, and {unnoticed:.0f} of those also if the advice does not "
            "notice the change."
        )
