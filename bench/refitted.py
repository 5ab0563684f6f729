"""The problems whose refits are measured."""

from typing import Any

from capjax import ConsumptionSettings, MaturationSettings
from capjax.reading import Reader
from capjax.stocks.barents.seasons import read_seasons
from capjax.studies.common.barents.consumption import consumption_model
from capjax.studies.fit.maturation import cohorts
from capjax_fitting.problem import Problem


def consumption_problem() -> Problem:
    """The constrained type III fit to the bundled seasons."""
    table = read_seasons(Reader(ConsumptionSettings()), "data")
    return consumption_model(table, 3, "nonnegative").problem


def maturation_problem(**options: Any) -> Problem:
    """The fit to cohorts, with the options of `fit_maturation`."""
    return cohorts.prepare(Reader(MaturationSettings(**options))).model.problem
