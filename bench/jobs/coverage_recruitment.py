"""Coverage of the recruitment fits' intervals, on the hindcast's 16 spawning stocks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

import capjax
from bench.coverage import coverage
from bench.harness import Measurement
from capjax_fitting import recruitment
from capjax_fitting.problem import Problem
from capjax_fitting.recruitment import Curve, YearClasses

TRUTHS: Mapping[Curve, Mapping[str, float]] = {
    "hockey-stick": {"breakpoint_kt": 72.0, "plateau_billion": 120.0, "sigma": 0.9},
    "beverton-holt": {"steepness": 0.8, "r0_billion": 130.0, "sigma": 0.9},
}


def run() -> Iterator[Measurement]:
    """The breakpoint is BS8's, and the level and the scatter are about those of the real fit."""
    ssb = capjax.hindcast(advice=False).stock_recruit["modelled_ssb_kt"].to_numpy()
    for curve, truth in TRUTHS.items():
        classes = YearClasses(ssb, ssb, ssb0=ssb.max(), curve=curve)
        classes = replace(classes, recruits=np.asarray(recruitment.expected(truth, classes, ssb)))
        yield from coverage(
            curve, partial(_simulate, classes, truth["sigma"]), truth, len(ssb), default="profile"
        )


def _simulate(exact: YearClasses, sigma: float, random: np.random.Generator) -> Problem:
    recruits = exact.recruits * random.lognormal(0, sigma, len(exact.ssb))
    return recruitment.problem(replace(exact, recruits=recruits))
