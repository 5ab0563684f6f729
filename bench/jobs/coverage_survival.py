"""Coverage of the survival fit's intervals, on the bundled cohorts with Shelton's rates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bench.coverage import DATA_SETS, coverage
from bench.harness import Measurement
from capjax import SurvivalSettings
from capjax.reading import Reader
from capjax.studies.fit.survival.cohorts import read_cohorts
from capjax.studies.fit.survival.model import survival_model
from capjax_fitting import survival
from capjax_fitting.fit import fit
from capjax_fitting.problem import Problem

RATES = {"s1": 0.35, "s2": 0.227}
SIGMA = {"normal": 24.0, "lognormal": 0.8}


def run() -> Iterator[Measurement]:
    """The command prints Student's t intervals for the rates, which have rows of their own."""
    settings = SurvivalSettings()
    cohorts = survival_model(read_cohorts(Reader(settings)), settings).problem.data
    expected = RATES["s1"] * cohorts.immature + RATES["s2"] * cohorts.mature

    def simulate(errors: str, random: np.random.Generator) -> Problem:
        noise, logs = random.normal(0, SIGMA[errors], expected.shape), errors == "lognormal"
        survivors = expected * np.exp(noise) if logs else expected + noise
        return survival.problem(replace(cohorts, survivors=survivors, lognormal=logs))

    for errors, sigma in SIGMA.items():
        truth = RATES | {"sigma": sigma}
        yield from coverage(f"survival ({errors})", partial(simulate, errors), truth)

        random, hits = np.random.default_rng(0), np.zeros(2)
        for _ in range(DATA_SETS):
            found = fit(simulate(errors, random))
            regression = survival.least_squares(found)
            reach = regression.quantile * np.sqrt(np.diag(regression.covariance))[:2]
            hits += np.abs(found.estimates[:2] - list(RATES.values())) <= reach
        for name, count in zip(RATES, hits, strict=True):
            name = f"Coverage, survival ({errors}): {name}, Student's t"
            yield Measurement(
                name, 100 * float(count) / DATA_SETS, "%", detail=f"of {DATA_SETS} fits"
            )
