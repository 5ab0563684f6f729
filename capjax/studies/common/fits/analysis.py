"""The analysis that every fit gets: the optimum, its grade, and the diagnostics asked for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.priors import priors_of
from capjax.core.remarks import Remarks
from capjax.studies.common.fits import refitting, sampling
from capjax.studies.common.fits.comparison import ranked
from capjax.studies.common.fits.intervals import (
    jackknifed,
    limits_of,
    needs_profile,
    parameter_table,
)
from capjax.studies.common.fits.model import Model
from capjax.studies.common.fits.outliers import doubt_outliers
from capjax.studies.common.fits.settings import FitSettings
from capjax.studies.run import Run
from capjax_fitting import fit as fitter
from capjax_fitting.fit import Fit
from capjax_fitting.problem import ParameterError, Problem
from capjax_fitting.profile import Profile, profiles
from capjax_kernels.engine import Plan


def analyse(run: Run[FitSettings], model: Model) -> tuple[Fit, dict[str, Any]]:
    """Fits the model, and gives the fit with all the fields of a `FitResult` but its record."""
    settings: FitSettings = run.settings
    fit = fitter.fit(_configured(model.problem, settings), run.plan(1, "Fitting"))
    for warning in caveats(model, fit):
        run.warn(warning)

    residuals = model.residuals(fit.values)
    if fit.usable:
        doubt_outliers(run.remarks, "outlier", model, residuals)
    limits = limits_of(settings, model, fit, len(residuals))
    fields: dict[str, Any] = {}
    profiled: dict[str, Profile] = {}
    if fit.status != "failed":
        if needs_profile(settings, model, fit):
            profiled = profiles(fit, run.plan(1, "Profiles"), rise=limits.rise)
            fields["profiles"] = _profile_table(run.remarks, profiled)
            fields["profile_intervals"] = {name: own.interval for name, own in profiled.items()}
        if settings.bootstrap:
            fields["bootstrap"] = refitting.bootstrap(
                model, fit, run.plan(settings.bootstrap, "Bootstrap refits"), run.remarks
            )
        if settings.leave_one_out:
            fields["leave_one_out"] = refitting.leave_one_out(
                model, fit, run.plan(1, "Leaving one out"), run.remarks
            )
        if settings.retro:
            fields["retro"], fields["mohns_rho"] = refitting.retrospective(
                model, fit, settings, run.plan(1, "Retrospective peels"), run.remarks
            )
    if settings.posterior:
        fields["posterior"] = sampling.sample(
            model, fit, settings, run.plan(settings.posterior, "Posterior draws"), run.remarks
        )
    if settings.compare:
        fields["comparison"] = _comparison(
            settings, run.remarks, model, fit, run.plan(1, "Other models")
        )

    jackknife = jackknifed(settings, run.remarks, model, fit, run.plan(1, "Jackknife"))
    names = list(fit.problem.names)
    return fit, fields | {
        "model": model.name,
        "unit": model.unit,
        "status": fit.status,
        "nll": fit.nll,
        "aic": fit.aic,
        "estimates": fit.values,
        "standard_errors": dict(zip(names, fit.standard_errors.tolist(), strict=True)),
        "standard_errors_hold": fit.regular,
        "covariance": pd.DataFrame(fit.covariance, index=names, columns=names),
        "parameters": parameter_table(
            model, fit, limits, jackknife, profiled, fields.get("bootstrap")
        ),
        "limits": limits,
        "convergence": {"gradient": fit.gradient, "condition_number": fit.condition},
        "optima": _optima_table(fit),
        "residuals": residuals,
    }


def caveats(model: Model, fit: Fit) -> list[str]:
    """What a user must know about a fit that is not a smooth, interior optimum."""
    if fit.status == "failed":
        cause = (
            f"none settled on a feasible optimum within {fit.problem.max_steps} steps (--max-steps)"
            if np.isfinite(fit.nll)
            else "the likelihood is not finite at any of their starts"
        )
        return [
            f"The fit failed: of {fit.problem.starts} searches, {cause}. Do not use its values."
        ]
    if fit.status == "unidentified":
        return [
            f"The data do not determine {', '.join(fit.undetermined)}: the likelihood is flat, or "
            "still improves at the limit of the search. Add data, or hold a parameter with --fix."
        ]
    causes = [f"{name} is on its bound" for name in fit.on_bounds]
    if fit.binding.size:
        units = ", ".join(str(model.labels[unit]) for unit in fit.binding)
        causes.append(f"the constraint binds in {model.unit_words} {units}")
    if fit.on_kink:
        causes.append("the optimum is on a kink of the likelihood")
    if not causes:
        return []
    return [
        f"The Hessian's standard errors do not hold, because {' and '.join(causes)}. "
        "Use profile or bootstrap intervals."
    ]


def _configured(problem: Problem, settings: FitSettings, only_known: bool = False) -> Problem:
    def own(values: Mapping[str, Any]) -> dict[str, Any]:
        return {k: v for k, v in values.items() if k in problem.names or not only_known}

    problem = replace(
        problem, starts=settings.starts, max_steps=settings.max_steps, optimiser=settings.optimiser
    )
    for flag, change, values in (
        ("--start", Problem.starting, {} if only_known else settings.start),
        ("--fix", Problem.fixing, settings.fix),
        ("--prior", Problem.with_priors, {} if only_known else priors_of(settings.prior)),
    ):
        try:
            problem = change(problem, own(values))
        except ParameterError as error:
            raise InputError(f"{flag}: {error}") from None
    return problem


def _profile_table(remarks: Remarks, profiled: Mapping[str, Profile]) -> pd.DataFrame:
    rows = [
        (name, value, rise)
        for name, profile in profiled.items()
        for value, rise in zip(profile.values, profile.rise, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["parameter", "value", "nll_rise"])
    if (lowest := table["nll_rise"].min()) < -1e-3:
        remarks.warn(f"A profile found an NLL {-lowest:.3g} below the fit's. Raise --starts.")
    return table


def _optima_table(fit: Fit) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "starts": optimum.starts,
            "converged": optimum.converged,
            "nll": optimum.nll,
            **dict(zip(fit.problem.names, optimum.estimates, strict=True)),
        }
        for optimum in fit.optima
    )


def _comparison(
    settings: FitSettings, remarks: Remarks, model: Model, fit: Fit, plan: Plan
) -> pd.DataFrame:
    if not model.rivals:
        remarks.note("--compare: this model has no alternative that fits the same observations.")
    fits = {model.name: fit} | {
        name: fitter.fit(_configured(rival, settings, only_known=True), plan)
        for name, rival in model.rivals.items()
    }
    return ranked((name, own.status, own.nll, own.aic) for name, own in fits.items())
