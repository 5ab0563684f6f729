"""The intermediate and final results of ``advise iceland``."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.stocks.iceland.labels import season_name
from capjax.studies.advise.iceland.settings import IcelandSettings
from capjax.studies.common.quotas import error_in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from capjax.output.sheet import Sheet


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IcelandAdvice(Result):
    """The TAC, and what it and other catches lead to. Every catch is that of the whole season.

    Attributes:
        advice_year: The year of the spawning, in which the season ends.
        vintages: The last year of each input, or None where it has no years.
        season: The year of its autumn.
        biomass_kt: The mean mature biomass on 15 January, whose uncertainty is `cv`.
        tac_kt: The advice: `catch_taken_kt` and `remaining_kt`.
        tac_standard_error_kt: Its Monte Carlo error.
        computed_tac_kt: The TAC at the risk limit, of which the intermediate advice is a share.
        extra_cv_tac_kt: The advice with the benchmark's extra CV of 0.3 on the autumn survey, if
            the run has an autumn survey and no extra CV.
        old_rule_tac_kt: What leaves the old escapement of the mean stock, with no predation.
        standing: Whether each table of the predation model is assumed, calibrated or given.
        surveys: Each survey as measured, as it stands for 15 January, and its weight.
        replicates: Those behind the quota, which may be more than the settings have.
        scenarios: No further catch, the advice, the old rule, and each catch that was asked for.
        trajectory: Quantiles of the mature biomass, by scenario and date.
        predation: The mean biomass eaten, by scenario and area.
    """

    stage: str
    season: int | None
    biomass_kt: float
    cv: float
    tac_kt: float
    tac_standard_error_kt: float
    computed_tac_kt: float
    catch_taken_kt: float
    remaining_kt: int
    old_rule_tac_kt: float
    standing: dict[str, str]
    surveys: pd.DataFrame
    scenarios: pd.DataFrame
    trajectory: pd.DataFrame
    predation: pd.DataFrame
    risk_curve: pd.DataFrame
    extra_cv_tac_kt: float | None = None
    replicates: int | None = None
    advice_year: int | None = None
    vintages: dict[str, int | None] = field(default_factory=dict)

    @property
    def settings(self) -> IcelandSettings:
        """The settings of the run."""
        return cast(IcelandSettings, self.record.settings)

    def marked(self, title: str) -> str:
        """A title, with the data status of the predation inputs unless they are all the user's."""
        return f"{title} ({self._marks} predation)" if self._marks else title

    @property
    def _marks(self) -> str:
        words = {word for marks in self.standing.values() for word in marks.split(" and ")}
        return " and ".join(sorted(words - {"given"}))

    def headline(self) -> str:
        when = "" if self.season is None else f", {season_name(self.season)}"
        stock = f"{self.biomass_kt:,.0f} kt mature on 15 January (CV {self.cv:.2f})"
        caveat = f" The predation inputs are {self._marks}, not official." if self._marks else ""
        if self.extra_cv_tac_kt not in (None, self.tac_kt):
            caveat = (
                " With the benchmark's extra CV of 0.3 on the autumn survey it would be "
                f"{self.extra_cv_tac_kt:,g} kt.{caveat}"
            )
        return f"Icelandic capelin{when}: {stock}. {self._advice()}{caveat}"

    def _advice(self) -> str:
        settings, taken = self.settings, self.catch_taken_kt
        falling = f"the risk of under {settings.blim_kt:g} kt spawning on 15 March"
        limit = f"{100 * settings.risk:g}%"
        nothing = f"no catch beyond the {taken:,g} kt taken" if taken else "no catch"
        if self.computed_tac_kt == taken:
            return (
                f"The {self.stage} advice is {nothing}: even so, {falling} is "
                f"{self.scenarios['risk'].iloc[0]:.1%}, against a limit of {limit}."
            )
        left = f", of which {self.remaining_kt:,} kt is left" if taken else ""
        advice = f"a TAC of {self.tac_kt:,g} kt{left}" if self.remaining_kt else nothing
        basis = "That"
        if self.stage == "intermediate":
            basis = f"It is held to {settings.intermediate_share:.0%} of the "
            basis += f"{self.computed_tac_kt:,g} kt that"
        return (
            f"The {self.stage} advice is {advice} (Monte Carlo error "
            f"{error_in_words(self.tac_standard_error_kt)}). {basis} keeps {falling} within "
            f"{limit}."
        )

    def values(self) -> dict[str, Any]:
        return {
            "advice_year": self.advice_year,
            "vintages": self.vintages,
            "stage": self.stage,
            "season": self.season,
            "biomass_kt": self.biomass_kt,
            "cv": self.cv,
            "tac_kt": self.tac_kt,
            "tac_standard_error_kt": self.tac_standard_error_kt,
            "computed_tac_kt": self.computed_tac_kt,
            "catch_taken_kt": self.catch_taken_kt,
            "remaining_kt": self.remaining_kt,
            "extra_cv_tac_kt": self.extra_cv_tac_kt,
            "old_rule_tac_kt": self.old_rule_tac_kt,
            "blim_kt": self.settings.blim_kt,
            "risk_limit": self.settings.risk,
            "method": self.settings.method,
            "replicates": self.replicates or self.settings.replicates,
            "seed": self.settings.seed,
            "standing": self.standing,
            "surveys": self.surveys,
            "scenarios": self.scenarios,
            "trajectory": self.trajectory,
            "predation": self.predation,
        }

    def tables(self) -> dict[str, Table]:
        return {
            "scenarios": Table(self.marked("Catch scenarios"), self.scenarios),
            "surveys": Table("The surveys, corrected to 15 January", self.surveys),
            "trajectory": Table(self.marked("Mature biomass by date"), self.trajectory, False),
            "predation": Table(self.marked("Mean biomass eaten by area"), self.predation, False),
            "risk_curve": Table(self.marked("The risk of each catch"), self.risk_curve, False),
        }

    def sheet(self) -> Sheet:
        from capjax.studies.advise.iceland.sheet import Advice, sheet_of

        return sheet_of(Advice(*attrgetter(*Advice._fields)(self)), self.scenarios, self.standing)

    def figures(self) -> dict[str, Figure]:
        from capjax.output.risk import risk_figure
        from capjax.studies.advise.iceland import figures

        title, limits = (
            self.marked("Risk against catch"),
            (self.settings.blim_kt, self.settings.risk),
        )
        return {
            "projection": figures.projection(
                self.trajectory,
                self.scenarios,
                self.marked,
                self.tac_kt,
                self.remaining_kt,
                self.settings.blim_kt,
            ),
            "risk": risk_figure(title, self.risk_curve, self.scenarios[1:3], *limits),
            "surveys": figures.assessment(self.surveys, self.cv, self.biomass_kt),
            "removals": figures.removals(self.predation, self.marked),
        }
