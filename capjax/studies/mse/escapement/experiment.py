"""The operating model with its survey and advice, ready to test rules in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from capjax.reading import Reader
from capjax.studies.mse import statistics
from capjax.studies.mse.escapement.models import Inputs, Past, build
from capjax.studies.mse.escapement.operating import Change, Model, Rule, changed, stages
from capjax.studies.mse.escapement.settings import EscapementSettings
from capjax.studies.mse.evaluation import KEPT_PATHS, Evaluation, run_loop, tabulate
from capjax_kernels import escapement
from capjax_kernels.closed_loop import Loop
from capjax_kernels.engine import Plan
from capjax_kernels.escapement import Table
from capjax_kernels.score import Score
from capjax_kernels.tac_limits import Limited, Limits

FIRST_YEAR = 1
ADVICES_PER_KNOT = 10

_BIOMASS_KNOTS_KT = 250 * (1.4 ** np.arange(12) - 1)
_CONCENTRATION_KNOTS = np.linspace(3**-0.5, 1, 3)
_COD_KNOTS = np.array([0.5, 0.9, 1.3, 2.0])


class Trial(NamedTuple):
    """A rule and its settings.

    Attributes:
        values: A row for each setting.
        rules: The name of each under ``rule``, and any other columns for the statistics.
        parallel: About how many trajectories run at once, over all settings.
        limited: Whether the rule carries limits of its own, which replace those of the settings.
    """

    rule: Rule
    values: Any
    rules: pd.DataFrame
    parallel: int = 512
    limited: bool = False


@dataclass(frozen=True)
class Experiment:
    """All that rules are tested in. Every trial meets the same random numbers."""

    model: Model
    settings: EscapementSettings
    plan: Plan

    @property
    def limits(self) -> Limits:
        """What the settings allow any rule's TAC to be."""
        settings = self.settings
        return Limits(
            settings.minimum_quota_kt, settings.cap_kt or math.inf, settings.max_change or math.inf
        )

    def loop(self, rule: Rule, values: Any) -> Loop:
        """The closed loop of a rule without limits, with a row of `values` for each setting."""
        settings, own = self.settings, stages(self.model, rule)
        return Loop(
            own, self.model, values, settings.years, settings.blim_kt, burn_in=settings.burn_in
        )

    def trial(
        self, trial: Trial, unfished: np.ndarray | None = None
    ) -> tuple[Evaluation, np.ndarray]:
        """The tables of a rule under the limits, and the risk of each replicate without fishing.

        Args:
            unfished: That risk, if it is known. Otherwise the first setting must be no fishing,
                and is spared the minimum quota.
        """
        rule, values, rules, parallel, limited = trial
        limits = Limits(*(np.full(len(rules), limit) for limit in self.limits))
        if unfished is None:
            limits.minimum[0] = 0
        loop = self.loop(rule, values) if limited else self.loop(Limited(rule), (values, limits))
        names = rules["rule"].tolist()
        scores, paths = run_loop(loop, self.plan, names, FIRST_YEAR, KEPT_PATHS, parallel)
        assert paths is not None
        if unfished is None:
            unfished = scores.years_below()[:, 0] / scores.years
        found = tabulate(scores, paths, rules, FIRST_YEAR)
        return found._replace(statistics=found.statistics.join(_blame(scores, unfished))), unfished

    def trials(
        self, trials: Sequence[Trial], unfished: np.ndarray | None = None
    ) -> tuple[list[Evaluation], np.ndarray]:
        """`trial` for each in turn, so that the first can give the risk without fishing."""
        found = []
        for trial in trials:
            evaluation, unfished = self.trial(trial, unfished)
            found.append(evaluation)
        assert unfished is not None
        return found, unfished

    def under(self, change: Change) -> Self:
        """The same experiment in a changed future."""
        return replace(self, model=changed(self.model, change))

    def tables(self, escapements: Sequence[float], plan: Plan) -> Table:
        """The advice for each escapement, on knots that span the stock and its cod."""
        conditions = self.model.life.conditions
        cod = _COD_KNOTS * max(conditions.ability.mean(), 0.01)
        knots = (_BIOMASS_KNOTS_KT, _CONCENTRATION_KNOTS, cod)
        return escapement.tabulate(self.model.adviser, np.array(escapements), knots, plan)


def prepare(
    reader: Reader[EscapementSettings], inputs: Inputs, plan: Plan, sampling: Plan | None = None
) -> tuple[Experiment, Past]:
    """The experiment that `plan` is to run, in the operating model and future of the settings."""
    settings = reader.settings
    past = build(reader, inputs, plan, sampling or plan._replace(replicates=settings.posterior))
    future = Change(settings.survey_bias, settings.cod_scale, settings.recruitment_scale)
    return Experiment(past.models[settings.operating_model], settings, plan).under(future), past


def _blame(scores: Score, unfished: np.ndarray) -> pd.DataFrame:
    """The risks that are the fishery's own. The stock collapses with no fishing too."""
    open_years = scores.years - scores.closed
    return statistics.as_table(
        {
            "added_risk_percent": statistics.mean(
                100 * (scores.years_below() / scores.years - unfished[:, None])
            ),
            "risk_when_open": statistics.ratio_of_means(scores.open_below, open_years),
        }
    )
