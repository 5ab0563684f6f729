"""The table of estimates, each with the 95% interval that suits its fit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.studies.common.fits.model import Model
from capjax.studies.common.fits.refitting import Bootstrap
from capjax.studies.common.fits.settings import FitSettings
from capjax_fitting import intervals
from capjax_fitting.fit import Fit
from capjax_fitting.intervals import JACKKNIFE_UNITS, Interval, Limits
from capjax_fitting.profile import Profile
from capjax_kernels.engine import Plan


def limits_of(settings: FitSettings, model: Model, fit: Fit, observations: int) -> Limits:
    """Where the Hessian's and the profile's intervals end."""
    if _small_sample(settings, model):
        return intervals.small_sample(fit, observations, model.scatter)
    return Limits()


def needs_profile(settings: FitSettings, model: Model, fit: Fit) -> bool:
    """Whether profiles are asked for, or must stand in for the Hessian's intervals."""
    poor = not fit.regular or (model.skewed and _small_sample(settings, model))
    return settings.profile or (fit.usable and poor and not settings.bootstrap)


def jackknifed(
    settings: FitSettings, remarks: Remarks, model: Model, fit: Fit, plan: Plan
) -> dict[str, Interval]:
    """The jackknife's intervals if they are wanted and can be had, and otherwise none.

    As a model's default they give way to ``--profile`` and ``--bootstrap``.
    """
    default = None if settings.profile or settings.bootstrap else model.intervals
    if (settings.intervals or default) != "jackknife" or not fit.usable:
        return {}
    if not fit.regular:
        cause = "it needs a smooth optimum within the bounds"
    elif len(model.labels) not in JACKKNIFE_UNITS:
        cause = (
            f"it takes {JACKKNIFE_UNITS[0]} to {JACKKNIFE_UNITS[-1]:,} of {model.unit_words}, and "
            f"the data have {len(model.labels):,}"
        )
    elif found := intervals.jackknife(fit, plan, model.derived):
        return found
    else:
        cause = f"a refit without one {model.unit_words} failed or is unidentified"
    remarks.warn(f"The intervals are not the jackknife's, because {cause}.")
    return {}


def parameter_table(
    model: Model,
    fit: Fit,
    limits: Limits,
    jackknife: Mapping[str, Interval],
    profiled: Mapping[str, Profile],
    bootstrap: Bootstrap | None,
) -> pd.DataFrame:
    """Each quantity with the first interval at hand of jackknife, profile, bootstrap and Hessian.

    A parameter of one unit, such as a year's mortality, rests on that unit's data, which refits do
    not vary. It always gets the Hessian's interval. Such parameters also make the scatter's
    estimate far too small, which only its chi-squared interval allows for.
    """
    fixed = {parameter.name for parameter in fit.problem.parameters if parameter.fixed}
    local = {parameter.name for parameter in fit.problem.parameters if parameter.unit is not None}
    rows = []
    for name, (estimate, error, *hessian) in intervals.from_hessian(
        fit, limits, model.derived
    ).items():
        ends, method = [np.nan, np.nan], ""
        if name in fixed:
            method = "fixed"
        elif name in local:
            if fit.usable:
                ends, method = (
                    [estimate + side * limits.reach * error for side in (-1, 1)],
                    "Hessian",
                )
        elif local and name in limits.factors and fit.usable:
            ends, method = hessian, "chi-squared"
        elif name in jackknife:
            (_, error, *ends), method = jackknife[name], "jackknife"
        elif name in profiled:
            ends, method = list(profiled[name].interval), "profile"
        elif bootstrap is not None:
            ends, method = list(bootstrap.intervals[name]), "bootstrap"
        elif fit.regular:
            ends, method = hessian, "chi-squared" if name in limits.factors else "Hessian"
        rows.append((name, model.measures.get(name, ""), estimate, error, *ends, method))
    columns = ["parameter", "unit", "estimate", "standard_error", "lower", "upper", "interval"]
    return pd.DataFrame(rows, columns=columns)


def _small_sample(settings: FitSettings, model: Model) -> bool:
    return (settings.intervals or model.intervals) == "small-sample"
