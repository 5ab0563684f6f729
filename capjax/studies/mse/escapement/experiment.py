"""The operating model with its survey and advice, ready to test rules in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.barents.cod import read_predators
from capjax.stocks.barents.cod_table import COD
from capjax.stocks.barents.feeding import FeedingData, read_feeding
from capjax.stocks.barents.mortality import autumn_mortalities
from capjax.stocks.barents.seasons import with_history
from capjax.studies.common.barents.feeding import estimate_feeding
from capjax.studies.mse import statistics
from capjax.studies.mse.escapement.conditioning import Conditioned, condition, read_history
from capjax.studies.mse.escapement.operating import Change, Model, Rule, changed, stages
from capjax.studies.mse.escapement.settings import EscapementSettings
from capjax.studies.mse.evaluation import KEPT_PATHS, Evaluation, run_loop, tabulate
from capjax_kernels import escapement, season
from capjax_kernels.closed_loop import Loop
from capjax_kernels.engine import Plan
from capjax_kernels.escapement import Adviser, Table
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import Fishery, Forecast, Predators, Survey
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
    """

    rule: Rule
    values: Any
    rules: pd.DataFrame
    parallel: int = 512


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
        self,
        rule: Rule,
        values: Any,
        rules: pd.DataFrame,
        unfished: np.ndarray | None = None,
        parallel: int = 512,
    ) -> tuple[Evaluation, np.ndarray]:
        """The tables of a rule under the limits, and the risk of each replicate without fishing.

        Args:
            unfished: That risk, if it is known. Otherwise the first setting must be no fishing,
                and is spared the minimum quota.
        """
        limits = Limits(*(np.full(len(rules), limit) for limit in self.limits))
        if unfished is None:
            limits.minimum[0] = 0
        loop, names = self.loop(Limited(rule), (values, limits)), rules["rule"].tolist()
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
        for rule, values, rules, parallel in trials:
            evaluation, unfished = self.trial(rule, values, rules, unfished, parallel)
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


class Inputs(NamedTuple):
    """The history, and what the advice in the loop draws from."""

    history: pd.DataFrame
    predators: Predators
    annual_z: np.ndarray
    feeding: FeedingData


def read_inputs(reader: Reader[EscapementSettings]) -> Inputs:
    """Reads and checks every table."""
    reader = with_history(reader)
    history, predators = read_history(reader), _unit_predators(reader)
    annual_z = autumn_mortalities(reader, reader.settings.mortality_years)["annual_z"].to_numpy()
    return Inputs(history, predators, annual_z, read_feeding(reader))


def prepare(
    reader: Reader[EscapementSettings], inputs: Inputs, plan: Plan
) -> tuple[Experiment, Conditioned]:
    """Fits the feeding, and conditions the operating model that `plan` is to run."""
    settings = reader.settings
    history, predators, annual_z, data = inputs
    refits = plan._replace(replicates=settings.bootstrap)
    drawn, origin = estimate_feeding(data, settings, refits, reader.remarks)
    forecast = Forecast(
        Survey(np.zeros((1, 1)), np.array([settings.cv])),
        annual_z,
        predators,
        drawn,
        _fishery(settings),
        escapement=0.0,
    )
    best = origin.get("estimates") or {
        "cmax": np.median(drawn.cmax),
        "chalf": np.median(drawn.chalf),
    }
    feeding = Feeding(best["cmax"], best["chalf"], settings.response)
    conditioned = condition(reader, history, forecast, feeding)

    inner = settings.inner_replicates
    allowed = np.count_nonzero(np.arange(1, inner) / inner <= settings.risk)
    model = escapement.Model(
        conditioned.life,
        Adviser(forecast, np.int32(allowed), inner),
        settings.cv if settings.survey_cv is None else settings.survey_cv,
        1.0,
    )
    future = Change(settings.survey_bias, settings.cod_scale, settings.recruitment_scale)
    return Experiment(model, settings, plan).under(future), conditioned


def _unit_predators(reader: Reader[EscapementSettings]) -> Predators:
    """One year's cod, scaled to a mean ability of 1, as the pattern of every year's uncertainty."""
    table = reader.read("cod", COD, screen=False)
    cod, *_ = read_predators(reader, int(table["year"].max()) if "year" in table else None)
    mean = (cod.certain + cod.uncertain.sum(axis=-1)).mean()
    if mean == 0:
        raise InputError(f"{reader.source('cod').name} has no immature cod that eat in that year")
    return Predators(cod.certain / mean, cod.uncertain / mean, cod.cv)


def _fishery(settings: EscapementSettings) -> Fishery:
    shares = np.asarray(season.schedule(jnp.array(settings.catch_shares), settings.catch_timing))
    return Fishery(shares / shares.sum(), np.zeros(3), np.zeros_like(shares), np.ones_like(shares))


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
