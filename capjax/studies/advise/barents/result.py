"""The result of ``advise barents``."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.studies.advise.barents.settings import BarentsSettings
from capjax.studies.common.quotas import error_in_words
from capjax_kernels.feeding import Feeding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from capjax.output.sheet import Sheet


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BarentsAdvice(Result):
    """The quota, and what it and other catches lead to.

    Attributes:
        advice_year: The year of the winter fishery and the spawning.
        vintages: The last year of each input, or None where it has no years.
        seasons: Those that the feeding was fitted to, with their sources and computed cells.
        maturing_biomass_kt: At the survey, after any scaling.
        tac_kt: The advice for the whole season: `catch_taken_kt` and `remaining_kt`.
        tac_standard_error_kt: Its Monte Carlo error, from the replicates and the bootstrap's size.
        replicates: Those behind the quota, which may be more than the settings have.
        scenarios: No catch, the advice, and each catch that was asked for.
        monthly: Quantiles of the maturing biomass, by scenario and date.
        risk_curve: The risk of each whole kilotonne of catch.
        survey: The year's table by length and age, if one was read.
        feeding: Where the estimates of cmax and chalf came from.
        pairs: Those estimates.
        advice_by_cv: With the default CV, the advice beside that from the printed mean CVs at age
            and that from the same CV on the total.
        advice_by_error: From the life-cycle model, the advice beside that under other errors.
        influence: With `sensitivity`, the cells that weigh most, and their effects on the quota.
        sensitivity: If asked for, the change in the quota per unit and per 1% of each input.
        halving_cv_worth_kt: With it, how much larger the quota would be at half the survey's CV.
    """

    survey_year: int | None
    cod_year: int | None
    maturing_biomass_kt: float
    tac_kt: float
    catch_taken_kt: float
    remaining_kt: int
    tac_standard_error_kt: float
    scenarios: pd.DataFrame
    monthly: pd.DataFrame
    risk_curve: pd.DataFrame
    maturing_by_age: pd.DataFrame
    survey: pd.DataFrame | None
    maturation_length_cm: float | None
    feeding: dict[str, Any]
    pairs: pd.DataFrame
    sensitivity: pd.DataFrame | None
    halving_cv_worth_kt: int | None
    advice_by_cv: pd.DataFrame | None = None
    advice_by_error: pd.DataFrame | None = None
    influence: pd.DataFrame | None = None
    replicates: int | None = None
    seasons: pd.DataFrame | None = None
    advice_year: int | None = None
    vintages: dict[str, int | None] = field(default_factory=dict)

    @property
    def settings(self) -> BarentsSettings:
        """The settings of the run."""
        return cast(BarentsSettings, self.record.settings)

    def headline(self) -> str:
        sentences = [self._advice()]
        if self.advice_by_cv is not None and self.advice_by_cv["tac_kt"].nunique() > 1:
            used, mean = self.advice_by_cv.iloc[:2].to_dict("records")
            sentences.append(
                f"That is with a survey CV of {used['survey_cv']}; {mean['survey_cv']} give "
                f"{mean['tac_kt']:,g} kt."
            )
        if self.advice_by_error is not None:
            usual = self.advice_by_error.iloc[-1]
            sentences.append(
                "That is from capjax's own life-cycle model, and not by the benchmark's method. "
                f"With {usual['survey_error']}, the same fit gives {usual['tac_kt']:,g} kt."
            )
        if self.halving_cv_worth_kt is not None:
            sentences.append(f"Halving the survey CV is worth {self.halving_cv_worth_kt:,} kt.")
        return " ".join(sentences)

    def _advice(self) -> str:
        settings, taken = self.settings, self.catch_taken_kt
        when = settings.survey_date or self.survey_year
        stock = (
            f"Barents Sea capelin{f', survey of {when}' if when else ''}: "
            f"{self.maturing_biomass_kt:,.1f} kt maturing."
        )
        falling = f"the risk of under {settings.escapement_kt:g} kt spawning on 1 April"
        limit = f"{100 * settings.risk:g}%"
        if self.remaining_kt == 0:
            unfished = f"{self.scenarios['risk'].iloc[0]:.1%}"
            return (
                f"{stock} The advice is no{' further' if taken else ''} catch: without any, "
                f"{falling} is {unfished}, against a limit of {limit}."
            )
        left = f", of which {self.remaining_kt:,} kt is left" if taken else ""
        return (
            f"{stock} The advice is a catch of at most {self.tac_kt:,g} kt{left} (Monte Carlo "
            f"error {error_in_words(self.tac_standard_error_kt)}), which keeps {falling} within "
            f"{limit}."
        )

    def values(self) -> dict[str, Any]:
        drivers = {
            "sensitivity": self.sensitivity,
            "halving_cv_worth_kt": self.halving_cv_worth_kt,
            "influence": self.influence,
        }
        return {
            "advice_year": self.advice_year,
            "vintages": self.vintages,
            "seasons": self.seasons,
            "survey_year": self.survey_year,
            "cod_year": self.cod_year,
            "maturing_biomass_kt": self.maturing_biomass_kt,
            "tac_kt": self.tac_kt,
            "tac_standard_error_kt": self.tac_standard_error_kt,
            "catch_taken_kt": self.catch_taken_kt,
            "remaining_kt": self.remaining_kt,
            "escapement_kt": self.settings.escapement_kt,
            "risk_limit": self.settings.risk,
            "assessment": self.settings.assessment,
            "method": self.settings.method if self.advice_by_error is None else "count",
            "replicates": self.replicates or self.settings.replicates,
            "seed": self.settings.seed,
            "scenarios": self.scenarios,
            "monthly": self.monthly,
            "maturing_by_age": self.maturing_by_age,
            "feeding": self.feeding,
            "advice_by_cv": self.advice_by_cv,
            **({} if self.advice_by_error is None else {"advice_by_error": self.advice_by_error}),
            **({} if self.sensitivity is None else drivers),
        }

    def tables(self) -> dict[str, Table]:
        advised = self.monthly[self.monthly["scenario"] == "advice"]
        tables = {"scenarios": Table("Catch scenarios", self.scenarios)}
        for name, title in (
            ("advice_by_cv", "The advice under other survey CVs"),
            ("advice_by_error", "The life-cycle advice under other survey errors"),
            ("sensitivity", "What moves the quota"),
            ("influence", "The cells that weigh most"),
        ):
            if (frame := getattr(self, name)) is not None:
                tables[name] = Table(title, frame)
        return tables | {
            "monthly_advice": Table(
                "Maturing biomass under the advice", advised.drop(columns=["scenario", "catch_kt"])
            ),
            "maturing_by_age": Table("Maturing biomass at the survey", self.maturing_by_age, False),
            "monthly": Table("Maturing biomass in each scenario", self.monthly, False),
            "risk_curve": Table("The risk of each catch", self.risk_curve, False),
            "pairs": Table("The feeding parameters drawn from", self.pairs, False),
        }

    def sheet(self) -> Sheet:
        from capjax.studies.advise.barents.sheet import Advice, sheet_of

        return sheet_of(Advice(*attrgetter(*Advice._fields)(self)))

    def figures(self) -> dict[str, Figure]:
        from capjax.output.risk import risk_figure
        from capjax.studies.advise.barents import figures
        from capjax.studies.common.barents.figures import feeding_curve

        limits = self.settings.escapement_kt, self.settings.risk
        made = {
            "forecast": figures.forecast(
                self.monthly,
                self.scenarios,
                self.tac_kt,
                self.remaining_kt,
                self.settings.escapement_kt,
            ),
            "risk": risk_figure(
                "Risk against catch", self.risk_curve, self.scenarios[1:2], *limits
            ),
        }
        if self.sensitivity is not None:
            made["sensitivity"] = figures.sensitivity(self.sensitivity)
        if self.survey is not None:
            made["survey"] = figures.survey(self.maturation_length_cm, self.survey)
        if fitted := self.feeding.get("estimates"):
            feeding = Feeding(fitted["cmax"], fitted["chalf"], self.settings.response)
            made["feeding_curve"] = feeding_curve(self.feeding["residuals"], feeding, self.pairs)
        if len(self.pairs) > 1:
            made["pairs"] = figures.estimates(
                self.pairs, self.settings.response, self.feeding.get("estimates")
            )
        return made
