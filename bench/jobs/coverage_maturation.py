"""The coverage of the three maturation fits' intervals, at the sizes of the bundled data."""

from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from bench import coverage as measure
from bench import simulated_maturation as simulated
from bench.harness import Measurement
from capjax import MaturationSettings
from capjax.reading import Reader
from capjax.studies.fit.maturation import catch_lengths, cohorts, staged
from capjax_fitting import maturation, maturation_cohorts, refits
from capjax_fitting.fit import fit
from capjax_fitting.problem import Problem
from capjax_kernels.engine import Plan

RESAMPLES = 200


def run() -> Iterator[Measurement]:
    """Catches are multinomial samples, which the least squares of BS10 do not assume."""
    pairs = _bundled(cohorts, "cohort")
    lengths = _bundled(catch_lengths, "catch-lengths")
    fish = _bundled(staged, "staged")

    def surveys(random: np.random.Generator) -> Problem:
        observed = simulated.survivors(random, pairs.midpoint, pairs.numbers)
        return maturation_cohorts.problem(replace(pairs, observed=observed))

    def catches(random: np.random.Generator) -> Problem:
        counts = simulated.caught(random, lengths.midpoint, lengths.surveyed)
        return maturation.catch_length_problem(lengths._replace(caught=counts / simulated.MEASURED))

    def stagings(random: np.random.Generator) -> Problem:
        counts = simulated.staged(random, fish.midpoint, fish.sex, fish.total)
        return maturation.staged_problem(fish._replace(maturing=counts.astype(float)))

    yield from measure.coverage(
        "maturation from cohorts",
        surveys,
        simulated.COHORT,
        int(pairs.used.sum()),
        cohorts.NU,
        "profile",
    )
    yield from measure.coverage("maturation from staged fish", stagings, simulated.STAGED)
    yield from measure.coverage(
        "maturation from catch lengths", catches, simulated.CATCH, default="jackknife"
    )

    random, truth = np.random.default_rng(0), np.array(list(simulated.CATCH.values()))
    hits = np.zeros(len(truth))
    for seed in range(measure.DATA_SETS):
        found = refits.bootstrap(fit(catches(random)), Plan(RESAMPLES, seed))
        low, high = np.nanquantile(found.estimates[:, : len(truth)], [0.025, 0.975], axis=0)
        hits += (low <= truth) & (truth <= high)
    for name, count in zip(simulated.CATCH, hits, strict=True):
        yield Measurement(
            f"Coverage, maturation from catch lengths, bootstrap: {name}",
            100 * count / measure.DATA_SETS,
            "%",
            detail=f"percentiles of {RESAMPLES} resamples of {len(lengths.caught)} years",
        )


def _bundled(module: ModuleType, method: Any) -> Any:
    return module.prepare(Reader(MaturationSettings(method=method))).model.problem.data
