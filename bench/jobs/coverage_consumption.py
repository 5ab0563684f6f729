"""Coverage of the constrained consumption fit's intervals, on the bundled seasons."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bench.coverage import coverage
from bench.harness import DisagreementError, Measurement
from capjax import ConsumptionSettings
from capjax.reading import Reader
from capjax.stocks.barents.seasons import read_seasons
from capjax.studies.common.barents.consumption import consumption_model
from capjax_fitting import consumption
from capjax_fitting.problem import Problem

TRUTHS = {
    3: {"cmax": 0.15, "chalf": 0.015, "sigma": 0.08},
    2: {"cmax": 0.16, "chalf": 0.13, "sigma": 0.08},
}


def run() -> Iterator[Measurement]:
    """The real fits lie on the constraint. These values are near them, and inside it."""
    table = read_seasons(Reader(ConsumptionSettings()), "data")
    for response, truth in TRUTHS.items():
        model = consumption_model(table, response, "nonnegative")
        winters = consumption.winters(truth, model.problem.data)
        if not np.all(winters.margin > 0):
            raise DisagreementError(f"{truth} overdraws a stock, so no fit can reach it")
        exact = replace(model.problem.data, consumption=np.asarray(winters.eaten))
        yield from coverage(model.name, partial(_simulate, exact, truth["sigma"]), truth)


def _simulate(exact: consumption.Seasons, sigma: float, random: np.random.Generator) -> Problem:
    return consumption.problem(replace(exact, consumption=random.normal(exact.consumption, sigma)))
