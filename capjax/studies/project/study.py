"""``project`` as a function."""

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.stocks.assessed.history import history
from capjax.stocks.assessed.schedule import PRERECRUIT_LIMIT, tell_of_gaps
from capjax.stocks.assessed.stock import read_stocks
from capjax.studies.project import budget, options
from capjax.studies.project.basis import Basis, basis_of, past_recruits, targets_of
from capjax.studies.project.errors import read_errors
from capjax.studies.project.result import CatchProjection
from capjax.studies.project.retrospective import retrospective
from capjax.studies.project.settings import ProjectSettings
from capjax.studies.run import Run, study
from capjax_kernels.yield_per_recruit import HIGHEST_F

_LINEAR_TOLERANCE = 0.1


@study("project", ProjectSettings)
def project(run: Run[ProjectSettings]) -> CatchProjection:
    """Catch options, F0.1 and the error budget of the projected catch (Rivard and Foy 1987).

    The keywords are the fields of `ProjectSettings`. A table is a path or a DataFrame.

    Without `catch_wt`, the catch weights come from those of the landings and discards, or else
    from `stock_wt`. `landings_n` with `discards_n` or `catch_n` can replace `landings_fraction`. A
    last year with no F above 0.001 is taken as a closure, with a warning, since it may hold only
    the survivors of the year before; `year` settles which it is. A stock has 2 to 60 ages and
    spans at most 1,000 years.

    F0.1 and Fmax are sought up to an F of 5 on the most fished age, and are NaN if there is none.
    An option that needs more than `max_f` on any age is capped, and marked. The paper gives no
    rule for smoothing the ends of the partial recruitment, so `smooth` keeps the youngest age and
    applies Tukey's end rule to the oldest.

    In the error budget, numbers and catches are separate inputs, so the last year's F is solved
    anew from them. The derivatives also pass through the F that takes the TAC. The weights' CV is
    the paper's, for one year's weights carried two years on, whatever the horizon. The Monte Carlo
    draws lognormal errors with mean 1 and the same covariances. It is repeated with all CVs times
    0.25, 0.5, 2 and 3, to show where the catch becomes skewed and drawn stocks become too small
    for their catches (`capped_percent`).

    In the retrospective analysis, "reference F" swaps partial recruitment and F0.1 together, since
    their errors tend to cancel. Natural mortality is an addition to the paper's sources of error.

    Example:
        >>> project(tac_kt=500).advice_year
        2023
    """
    settings = run.settings
    basis = _read_basis(run)
    errors = read_errors(run, basis)
    swaps = retrospective(run, basis)
    last = basis.stock.year
    advice_year = last + min(settings.horizon, 2)

    chosen = options.catch_options(basis, settings)
    paths = options.trajectories(basis, settings, chosen)
    past = history(basis.stock, settings.equation)
    within = paths["year"] <= last + settings.horizon
    shown = paths[within]
    _warn_of_caps(settings, run.remarks, shown)

    advised = shown[(shown["scenario"] == chosen[0].name) & (shown["year"] >= advice_year)]
    catches = advised.set_index("year")["catch_kt"]
    targets = targets_of(basis, settings, chosen[0].value)
    linear = budget.error_budget(basis, targets, errors, catches, advice_year)
    totals = linear.components[linear.components["component"] == "total"].set_index("year")
    check = budget.monte_carlo(
        run.remarks,
        (basis, targets, errors),
        totals.assign(catch_kt=catches),
        advice_year,
        run.plan(settings.replicates, "Monte Carlo"),
    )
    _warn_of_nonlinearity(settings, run.remarks, check.comparison)
    return CatchProjection(
        last_year=last,
        advice_year=advice_year,
        fbar_ages=tuple(basis.fbar_ages.tolist()),
        last_f=basis.last_f,
        f01=basis.f01,
        fmax=basis.fmax,
        recruits_millions=basis.projection.recruits[: settings.horizon],
        scenarios=options.scenarios(paths, advice_year, past["catch_kt"].iloc[-1]),
        trajectories=paths.assign(
            **paths[["f", "catch_kt", "landings_kt"]].where(within), capped=paths["capped"] & within
        ),
        history=past,
        at_age=_at_age(basis),
        per_recruit=options.per_recruit_curve(basis),
        budget=linear.components,
        sensitivities=linear.inputs,
        monte_carlo=check.comparison,
        histogram=check.histogram,
        retrospective=swaps,
        record=run.record(),
    )


def _read_basis(reader: Reader[ProjectSettings]) -> Basis:
    settings = reader.settings
    stock, *others = read_stocks(reader, "stock", settings.year)
    if others:
        raise InputError(
            f"{reader.source('stock').name} has {1 + len(others)} assessments; --stock takes the "
            "latest, and --earlier the others"
        )
    basis = basis_of(stock, settings)
    tell_of_gaps(settings, reader.remarks, stock)
    if stock.tac_kt is not None:
        reader.warn(
            f"The column tac_kt of {stock.name} is not used: the first year's TAC is --tac."
        )
    if settings.fbar_ages is None:
        reader.assume(f"F is the mean over ages {years.spans(basis.fbar_ages)}; see --fbar-ages.")
    if settings.recruits_millions is None:
        reader.assume(
            f"Recruits are {basis.projection.recruits[0]:,.1f} million a year, the "
            f"{settings.recruit_mean} mean of {years.spans(past_recruits(stock, settings).index)}."
        )
    limit = f"up to an F of {HIGHEST_F:g} on the most fished age"
    if np.isnan(basis.f01) and settings.target_f is None:
        raise InputError(f"{stock.name} has no F0.1 {limit}; give --target-f")
    if np.isnan(basis.fmax):
        reader.note(f"There is no Fmax: yield per recruit has no maximum {limit}.")
    return basis


def _at_age(basis: Basis) -> pd.DataFrame:
    schedule = basis.projection.schedule
    return pd.DataFrame(
        {
            "age": basis.stock.ages,
            "number_millions": basis.projection.numbers,
            "last_f": basis.projection.f,
            "partial_recruitment": basis.partial_recruitment,
            "prerecruit": basis.partial_recruitment < PRERECRUIT_LIMIT,
            "m": schedule.m,
            "mature": schedule.maturity,
            "stock_weight_kg": schedule.stock_weight,
            "catch_weight_kg": schedule.catch_weight,
            "landed_per_fish_caught_kg": schedule.landed_weight,
        }
    )


def _warn_of_caps(settings: ProjectSettings, remarks: Remarks, paths: pd.DataFrame) -> None:
    capped = paths[paths["capped"]]
    limit = f"cannot be taken within --max-f {settings.max_f:g}"
    if settings.tac_kt is not None and paths["capped"].iloc[0]:
        remarks.warn(f"The TAC {limit}: {paths['catch_kt'].iloc[0]:,.1f} kt is caught.")
        capped = capped[capped["year"] > paths["year"].iloc[0]]
    for name, rows in capped.groupby("scenario", sort=False):
        remarks.warn(f"The option {name} {limit} in {years.spans(rows['year'])}.")


def _warn_of_nonlinearity(
    settings: ProjectSettings, remarks: Remarks, comparison: pd.DataFrame
) -> None:
    given = comparison[(comparison["error_scale"] == 1) & (comparison["linear_sd_kt"] > 0)]
    noise = 3 / np.sqrt(2 * settings.replicates)
    off = (given["mc_sd_kt"] / given["linear_sd_kt"] - 1).abs() > _LINEAR_TOLERANCE + noise
    if (failing := off | (given["linear_q05_kt"] < 0)).any():
        remarks.warn(
            f"In {years.spans(given['year'][failing])} the errors are too large for the linear "
            "budget: its standard deviation is over 10% off, or its interval reaches below 0. Use "
            "the Monte Carlo's interval."
        )
