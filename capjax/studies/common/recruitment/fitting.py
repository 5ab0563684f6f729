"""The fit of a table of year classes, for ``fit recruitment`` and for the hindcast's B_lim."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.studies.common.fits.analysis import analyse
from capjax.studies.common.fits.model import Model
from capjax.studies.common.recruitment.result import RecruitmentFit
from capjax.studies.common.recruitment.settings import RecruitmentSettings
from capjax.studies.common.recruitment.table import MODELLED, chosen
from capjax.studies.run import Run
from capjax_fitting import recruitment
from capjax_fitting.fit import Fit
from capjax_fitting.problem import Problem
from capjax_fitting.recruitment import YearClasses

_CURVES = {"hockey-stick": "the hockey stick", "beverton-holt": "Beverton-Holt"}
_MEASURES = {
    "breakpoint_kt": "kt",
    "ssb0_kt": "kt",
    "plateau_billion": "billions",
    "r0_billion": "billions",
}
_REACHES = "'s interval reaches"
_expected = jax.jit(recruitment.expected)


def fit_year_classes(
    run: Run[RecruitmentSettings], table: pd.DataFrame, name: str
) -> RecruitmentFit:
    """Fits a table of the form `YEAR_CLASSES`, which messages call `name`."""
    settings, modelled = run.settings, MODELLED in table
    table = chosen(settings, run.remarks, table, name)
    if modelled:
        run.warn("The SSB is modelled, not observed, and the fit takes it as free of error.")
    ssb0 = settings.ssb0_kt or table["ssb_kt"].max()
    classes = YearClasses(
        ssb=table["ssb_kt"].to_numpy(),
        recruits=table["recruits_billion"].to_numpy(),
        ssb0=np.float64(0 if settings.spr0 else ssb0),
        spr0=np.float64(settings.spr0 or 0),
        curve=settings.curve,
        lognormal=settings.errors == "lognormal",
    )
    fit, fields = analyse(run, _model(table, classes, settings))
    if settings.curve == "hockey-stick":
        _explain_breakpoint(run.remarks, fit, fields["parameters"])
    elif not settings.given("ssb0_kt", "spr0"):
        run.warn(
            f"The unfished SSB is assumed to be the highest in the data, {ssb0:,.0f} kt. Steepness "
            "and R0 refer to it; give --ssb0 or --spr0."
        )
    return RecruitmentFit(**fields, classes=classes, modelled_ssb=modelled, record=run.record())


def _model(table: pd.DataFrame, classes: YearClasses, settings: RecruitmentSettings) -> Model:
    unit = "year_class" if "year_class" in table else "row"

    def residuals(values: dict[str, float]) -> pd.DataFrame:
        found, curve = classes.recruits, np.asarray(_expected(values, classes, classes.ssb))
        error = np.log(found / curve) if classes.lognormal else found - curve
        frame = table[[unit, "ssb_kt"]].reset_index(drop=True)
        frame = frame.assign(observed=found, predicted=curve, residual=error / values["sigma"])
        frame.attrs["measure"] = "billions"
        return frame

    return Model(
        name=_name(classes),
        problem=recruitment.problem(classes, settings.fix.get("breakpoint_kt")),
        unit=unit,
        labels=table[unit].tolist(),
        measures=_MEASURES | {"sigma": "" if classes.lognormal else "billions"},
        residuals=residuals,
        derived={"ssb0_kt": partial(recruitment.unfished, classes=classes)}
        if settings.spr0
        else {},
        rivals=_rivals(classes, settings),
        intervals="small-sample",
    )


def _rivals(classes: YearClasses, settings: RecruitmentSettings) -> dict[str, Problem]:
    """The other curve, no curve, and the other errors unless --fix or a 0 rules them out."""
    hockey = classes.curve == "hockey-stick"
    other = replace(classes, curve="beverton-holt" if hockey else "hockey-stick")
    rivals = {
        _name(other): recruitment.problem(other),
        f"constant recruitment ({settings.errors})": recruitment.constant(other),
    }
    if "sigma" not in settings.fix and classes.recruits.all():
        other = replace(classes, lognormal=not classes.lognormal)
        rivals[_name(other)] = recruitment.problem(other, settings.fix.get("breakpoint_kt"))
    return rivals


def _name(classes: YearClasses) -> str:
    return f"{_CURVES[classes.curve]} ({'lognormal' if classes.lognormal else 'normal'})"


def _explain_breakpoint(remarks: Remarks, fit: Fit, table: pd.DataFrame) -> None:
    """Says what it means that the breakpoint or its interval reaches an end of the data."""
    if not (fit.usable and fit.problem.free[0]):
        return
    ends = table[["lower", "upper"]].to_numpy(float)[0]
    for end, bound, edge, beyond in zip(
        ends, fit.problem.bounds[:, 0], ("lowest", "highest"), ("lower", "higher"), strict=True
    ):
        if (on := np.isclose(fit.estimates[0], bound)) or np.isclose(end, bound):
            remarks.warn(
                f"The breakpoint{' is at' if on else _REACHES} the {edge} SSB, {bound:,.4g} kt. "
                f"Any {beyond} one fits as well as that, so the data set no limit on that side."
            )
