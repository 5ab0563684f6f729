"""``scam`` as a function."""

import jax
import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.reading import Reader
from capjax.studies.run import Run, study
from capjax.studies.scam import simulation, tables
from capjax.studies.scam.inputs import DURING, Stock, read_stock
from capjax.studies.scam.result import ScamResult
from capjax.studies.scam.settings import ScamSettings
from capjax.studies.scam.tuning import tune
from capjax_fitting.scam import Assessment, assess
from capjax_kernels.scam import Errors
from capjax_kernels.scam_cohort import MAX_F

_ERRORS = ("catch_cv", "natural_mortality_cv", "spawning_mortality_cv", "maturity_sd")
_FEW_UNSOLVED = 0.001


@study("scam", ScamSettings)
def scam(run: Run[ScamSettings]) -> ScamResult:
    """Numbers and F by year and age, by SCAM 3L or SCAM 3LNO (Carscadden and Miller 1979).

    The keywords are the fields of `ScamSettings`. A table is a path or a DataFrame.

    A table has 2 to 200 years without gaps, and 2 to 15 ages. Catches at the age just below the
    youngest are added to the recruits. In the result, `f` is the sum of the F before and during
    spawning, and mean F is weighted by mature numbers. The projection is the last year's
    survivors, and `recruits` times exp(-M).

    Newton's method finds the same root as the paper's search over the share of spawners. The
    sensitivities differentiate that root by the implicit function theorem.

    Raises:
        FitError: With `tune`, F rises with effort at no solution.

    Example:
        >>> cells = scam(replicates=1000).cells.set_index(["year", "age"])
        >>> round(cells.loc[(1978, 6), "number_thousands"])
        40372
    """
    settings = run.settings
    stock = read_stock(run, "catches")
    tuning = tune(run, stock) if settings.tune else None
    factor = tuning.factor if tuning else 1.0
    stock, found = _assess(settings, stock, factor)
    annual = tables.annual(stock, found)
    if settings.with_3lno:
        inner, stock = stock, _wider(run, stock)
        stock, found = _assess(settings, stock, factor)
        biomass_3l = annual.set_index("year")["biomass_kt"].loc[inner.years]
        annual = tables.annual(stock, found)
        annual["biomass_3l_kt"] = annual["year"].map(biomass_3l)
        annual["share_3l"] = annual["biomass_3l_kt"] / annual["biomass_kt"]
    if settings.recruits is None:
        run.warn(
            f"The projection assumes {stock.model.next_recruits:,.0f} thousand recruits in "
            f"{stock.years[-1]}, the geometric mean; give --recruits."
        )
    intervals, unsolved = _intervals(run, stock)
    return ScamResult(
        model=stock.name,
        cells=tables.cells(stock, found),
        annual=annual,
        projection=tables.projection(stock, found),
        parameters=tables.parameters(stock, found),
        sensitivity=tables.sensitivity(stock, found),
        intervals=intervals,
        unsolved_share=unsolved,
        tuning=tuning,
        record=run.record(),
    )


def _wider(reader: Reader[ScamSettings], inner: Stock) -> Stock:
    if inner.model.catch.during is not None:
        raise InputError(f"--with-3lno: {inner.file} has catches during spawning already")
    wider = read_stock(reader, "catches_3lno")
    if wider.model.catch.during is None:
        raise InputError(f"{wider.file} has no column {DURING}, which SCAM 3LNO needs")
    if wider.years[-1] != inner.years[-1] or not np.array_equal(wider.ages, inner.ages):
        raise InputError(
            f"{wider.file} must have the last year and the ages of {inner.file} to share its "
            "terminal F; see --catches-3lno"
        )
    return wider


def _assess(settings: ScamSettings, stock: Stock, factor: float) -> tuple[Stock, Assessment]:
    """Runs the model with its terminal F times `factor`, and settles the recruits to project."""
    model = stock.model._replace(terminal_f=factor * stock.model.terminal_f)
    found = jax.device_get(assess(model))
    # The latest such cell is the cause of any others.
    for year, age in np.argwhere(~found.cells.solved)[-1:]:
        if year == len(stock.years) - 1:
            cause = "at this terminal F, its other catch is more than there are fish. Change it"
        elif age == len(stock.ages) - 1 and found.cells.f_before[year, age] < MAX_F:
            cause = "it takes its F from the younger ages, and they have no catch that year"
        else:
            cause = (
                "its catch is too large for the fish left a year later, at any F up to "
                f"{MAX_F:g}. Lower --terminal-f, or raise --maturity"
            )
        raise InputError(
            f"{stock.file}, row {stock.rows[year, age]}: {stock.cohort(year, age)} has no "
            f"solution: {cause}"
        )
    if settings.recruits is None:
        recruits = found.totals.recruits[: None if stock.complete else -1]
        model = model._replace(next_recruits=np.exp(np.log(recruits).mean()))
        found = jax.device_get(assess(model))
    return stock._replace(model=model), found


def _intervals(run: Run[ScamSettings], stock: Stock) -> tuple[pd.DataFrame, float]:
    settings = run.settings
    if assumed := [name for name in _ERRORS if not settings.given(name)]:
        listed = ", ".join(f"{flag_name(name)} {getattr(settings, name):g}" for name in assumed)
        run.assume(f"The intervals rest on assumed errors: {listed}.")
    if not settings.terminal_f_cv:
        run.assume("The intervals take the terminal F as known; see --terminal-f-cv.")
    errors = Errors(*(getattr(settings, name) for name in (*_ERRORS, "terminal_f_cv")))
    found = simulation.uncertainty(stock.model, errors, run.plan(settings.replicates, "Replicates"))
    if found.unsolved:
        (run.warn if found.unsolved > _FEW_UNSOLVED else run.note)(
            f"{round(found.unsolved * settings.replicates):,} of {settings.replicates:,} "
            "replicates are left out of the intervals because a cohort had no solution, such as "
            f"{stock.cohort(*divmod(found.example, len(stock.ages)))}."
        )
    parts = {
        tables.COLUMNS[name]: tables.by_year(stock, name, values.T).set_axis(
            list(simulation.QUANTILES), axis=1
        )
        for name, values in found.quantiles.items()
    }
    intervals = pd.concat(parts, names=["quantity"])
    return (intervals if found.unsolved < 1 else intervals * np.nan).reset_index(), found.unsolved
