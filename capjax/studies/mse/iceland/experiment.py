"""The loop under each model, from the conditioning and the rules."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.studies.mse.iceland.conclusions import BASE, ERRORS, UNNOTICED
from capjax.studies.mse.iceland.conditioning import Conditioning, log_variance
from capjax.studies.mse.iceland.rules import as_kernel
from capjax.studies.mse.iceland.settings import IcelandLoopSettings
from capjax_kernels.engine import Plan
from capjax_kernels.iceland import Assessment, Predation, Projection, Route
from capjax_kernels.iceland_advice import Surface
from capjax_kernels.iceland_loop import Fishery, Loop, Truth
from capjax_kernels.iceland_surface import surface_of

_NO_SURVEY = Assessment(np.ones((1, 1)), np.zeros(1), np.float64(0))


class Case(NamedTuple):
    """A model: the factors on cmax in truth and in the advice, and the autumn error's form."""

    model: str
    predation_factor: float
    advice_factor: float
    disagreement: str


def list_cases(factors: tuple[float, ...], form: str) -> list[Case]:
    """The base, each factor as the advice knows of it and as it does not, and the other form."""
    names = {x: {0.5: "half", 2: "double"}.get(x, f"{x:.4g} times") for x in factors if x != 1}
    other = "lognormal" if form == "resampled" else "resampled"
    return [
        Case(BASE, 1.0, 1.0, form),
        *(Case(name, x, x, form) for x, name in names.items()),
        *(Case(name + UNNOTICED, x, 1.0, form) for x, name in names.items()),
        Case(other + ERRORS, 1.0, 1.0, other),
    ]


def loops(
    settings: IcelandLoopSettings,
    conditioning: Conditioning,
    rules: pd.DataFrame,
    route: Route,
    predation: Predation,
    plan: Plan,
) -> Iterator[tuple[Case, Loop]]:
    """The loop of each case."""
    cvs = conditioning.value("autumn_cv"), conditioning.value("winter_cv")
    kernel_rules = as_kernel(rules, settings, *cvs)
    fishery = Fishery(
        *(settings.initial_trigger, settings.initial_slope, settings.initial_cap_kt),
        *(settings.taken_in_summer, settings.taken_by_january, settings.taken_by_final),
    )

    def projection(factor: float) -> Projection:
        scaled = replace(predation, cmax=factor * predation.cmax)
        return Projection(_NO_SURVEY, route, scaled, np.float64(0), np.float64(settings.blim_kt))

    @cache
    def surface(factor: float) -> Surface:
        return surface_of(projection(factor), sum(cvs) / 2, settings.risk, plan)

    for case in list_cases(settings.predation_factor, settings.disagreement):
        truth = _truth(conditioning, resampled=case.disagreement == "resampled")
        parts = projection(case.predation_factor), surface(case.advice_factor)
        yield case, Loop(truth, *parts, fishery, kernel_rules, settings.years, settings.burn_in)


def _truth(conditioning: Conditioning, resampled: bool) -> Truth:
    value = conditioning.value
    stock, autumn, winter = (
        log_variance(value(name)) ** 0.5 for name in ("stock_cv", "autumn_error", "winter_error")
    )
    return Truth(
        stock=value("stock_kt"),
        stock_spread=stock,
        autocorrelation=value("stock_autocorrelation"),
        breakpoint=value("breakpoint_kt"),
        least=value("least_recruitment"),
        autumn=value("autumn_bias"),
        autumn_spread=autumn * (not resampled),
        residuals=autumn * resampled * conditioning.residuals,
        winter=value("winter_bias") * np.exp(-(winter**2) / 2),
        winter_spread=winter,
        immatures=1 / value("immature_yield"),
        immature_spread=autumn,
    )
