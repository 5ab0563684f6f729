"""``fit maturation`` as a function."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.studies.common.fits.analysis import analyse
from capjax.studies.common.fits.refitting import Bootstrap
from capjax.studies.common.fits.spread import Spread, spread_of
from capjax.studies.fit.maturation import catch_lengths, cohorts, staged
from capjax.studies.fit.maturation.result import MaturationFit
from capjax.studies.fit.maturation.settings import MaturationSettings
from capjax.studies.run import Run, study
from capjax_fitting.fit import Fit
from capjax_fitting.maturation import CURVE, curve_of
from capjax_kernels.maturation import logistic

_METHODS = {"cohort": cohorts, "catch-lengths": catch_lengths, "staged": staged}
_MIDPOINTS_CM = np.arange(8.25, 20, 0.5)
_logistic = jax.jit(logistic)


@study("fit maturation", MaturationSettings)
def fit_maturation(run: Run[MaturationSettings]) -> MaturationFit:
    """Fits the share maturing at length, m(l) = 1 / (1 + exp(4 p1 (p2 - l))) (WKCAPELIN 2.1.4).

    The keywords are the fields of `MaturationSettings`.

    Example:
        >>> round(fit_maturation().estimates["p2"], 1)
        12.4
    """
    model, simulated = _METHODS[run.settings.method].prepare(run)
    fit, fields = analyse(run, model)
    if "bootstrap" in fields:
        fields["bootstrap"] = _without_years(fit, fields["bootstrap"])
    if run.settings.method == "catch-lengths":
        _qualify_least_squares(
            run.remarks, set(fields["parameters"]["interval"]), "posterior" in fields
        )
    if fit.usable and fit.unbounded:
        limits = ", ".join(
            f"{p.name} from {p.lower:g} to {p.upper:g}" for p in CURVE if p.name in fit.unbounded
        )
        run.warn(
            f"The data do not bound {' or '.join(fit.unbounded)}: an end of the search ({limits}) "
            "fits within the 95% limit too, so the Hessian's standard errors do not hold. Use "
            "profile or bootstrap intervals, and add data or hold a parameter with --fix."
        )
    return MaturationFit(
        **fields,
        method=run.settings.method,
        simulated=simulated,
        unbounded=fit.unbounded,
        curve=_curve(
            fit, spread_of(["p1", "p2"], fields.get("posterior"), fields.get("bootstrap"))
        ),
        record=run.record(),
    )


def _qualify_least_squares(remarks: Remarks, methods: set[str], sampled: bool) -> None:
    cause = "The least squares of catch lengths treat all shares as independent and equally precise"
    if methods & {"Hessian", "profile"}:
        remarks.warn(
            f"{cause}, so the Hessian's and the profile's intervals are too narrow. Those of "
            "--intervals jackknife allow for that."
        )
    else:
        remarks.assume(f"{cause}, so the Hessian's standard errors and covariance are too small.")
    if sampled:
        remarks.warn(f"{cause}, so the posterior is too narrow. The jackknife allows for that.")
    if "bootstrap" in methods:
        remarks.note(
            "A bootstrap of few years gives intervals that are somewhat too narrow. With "
            "--intervals jackknife the table has the jackknife's, and the replicates are the same."
        )


def _without_years(fit: Fit, bootstrap: Bootstrap) -> Bootstrap:
    """A year's mortality rests on that year's data, which resampling years does not vary."""
    yearly = [p.name for p in fit.problem.parameters if p.unit is not None and not p.fixed]
    shared = [name for name in bootstrap.intervals if name not in yearly]
    return replace(
        bootstrap,
        intervals={name: bootstrap.intervals[name] for name in shared},
        standard_errors={name: bootstrap.standard_errors[name] for name in shared},
    )


def _curve(fit: Fit, spread: Spread | None) -> pd.DataFrame:
    values: dict[str, Any] = fit.values
    curves = {"maturing": (values["p1"], values["p2"])}
    if "p2_gap" in values:
        curves |= {word: curve_of(sex, values) for word, sex in staged.SEXES.items()}
    table = pd.DataFrame({"midpoint_cm": _MIDPOINTS_CM})
    for name, curve in curves.items():
        table[name] = np.asarray(_logistic(_MIDPOINTS_CM, *map(float, curve)))
    if spread is not None:
        shares = _logistic(_MIDPOINTS_CM[:, None], *spread.values.to_numpy().T[:, None])
        table["lower"], table["upper"] = np.quantile(shares, [0.025, 0.975], axis=1)
    return table
