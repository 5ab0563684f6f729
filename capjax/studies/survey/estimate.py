"""Runs a survey's estimate and its bootstrap."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading.numbers import Floats
from capjax.stocks.survey.grid import Grid
from capjax.stocks.survey.settings import EstimateSettings
from capjax.stocks.survey.tables import Tables
from capjax.studies.survey import intervals, summaries
from capjax.studies.survey.coverage import Coverage, measured
from capjax.studies.survey.summaries import QUANTITIES
from capjax_kernels import survey_bootstrap
from capjax_kernels.engine import Plan, collect
from capjax_kernels.survey_bootstrap import Survey, Totals

_BLOCK_CELLS = 2**17
_FEWEST_REPLICATES = 1000


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """An acoustic, swept-area or composite estimate. `q05` to `q95` is the 90% interval.

    Attributes:
        totals: Number, biomass and maturing biomass, with their uncertainty.
        by_age: The same for each age.
        at_length: Billions in each length class, with their interval.
        by_stratum: The three totals of each stratum.
        survey: The table by length and age, as ``advise barents --survey`` reads it.
        replicates: The three totals by replicate and age, as ``--survey-replicates`` reads them.
            An empty age is unknown, and capelin of age 0 are left out.
        correlation: Between the ages' numbers, over the replicates.
        immature_billion: The fish from age 1 that are not maturing; NaN if that is not known.
        coverage: How often such intervals held the truth in simulated surveys, if that is known.
    """

    totals: pd.DataFrame
    by_age: pd.DataFrame
    at_length: pd.DataFrame
    by_stratum: pd.DataFrame
    survey: pd.DataFrame
    replicates: pd.DataFrame
    correlation: pd.DataFrame
    immature_billion: float
    coverage: Coverage | None = None

    @property
    def matures(self) -> bool:
        """Whether maturing fish were told from the others. If not, the tables leave them out."""
        return len(self.totals) == len(QUANTITIES)

    def total(self, quantity: str) -> pd.Series:
        """The row of `totals` for one of `QUANTITIES`, which is NaN if it is not known."""
        if quantity == QUANTITIES[-1] and not self.matures:
            return pd.Series(np.nan, self.totals.columns)
        return self.totals.iloc[QUANTITIES.index(quantity)]


def bootstrap(survey: Survey, plan: Plan) -> dict[str, Totals]:
    """Every replicate's totals, in smaller blocks where the tables or the draws are large."""
    parts = [part.strata for part in (survey.acoustic, survey.swept_area) if part is not None]
    draws = max(leaf.shape[0] * leaf.shape[1] for leaf in jax.tree.leaves(parts) if leaf.ndim > 1)
    cells = len(survey.classes.age) * len(survey.classes.maturing_length)
    block = 2 ** int(np.log2(np.clip(_BLOCK_CELLS / (2 * cells + draws), 8, 256)))
    return collect(survey_bootstrap.replicate, survey, plan._replace(block=block))


def estimates(
    settings: EstimateSettings,
    remarks: Remarks,
    tables: Tables,
    survey: Survey,
    grid: Grid,
    stratum_cv: Floats | None,
    plan: Plan,
) -> dict[str, Estimate]:
    """The estimate of each part of the survey.

    Args:
        stratum_cv: The CV of each stratum's mean NASC, if there is an acoustic part.
    """
    count = plan.replicates
    if count < _FEWEST_REPLICATES:
        remarks.warn(
            f"{count} replicates give rough CVs and intervals; the benchmark asks for 10,000."
        )
    points = jax.device_get(jax.jit(survey_bootstrap.estimate)(survey))
    drawn = bootstrap(survey, plan)
    if not all(np.isfinite(part).all() for part in jax.tree.leaves((points, drawn))):
        raise InputError("the survey's numbers overflow; check their units, and --precision")
    marks: dict[str, Any] = {"standing": tables.status} if tables.status else {}
    freedoms = intervals.degrees_of_freedom(survey) if settings.intervals == "log-t" else {}
    found = {}
    for name, (table, whole, strata) in points.items():
        replicates = jax.tree.map(lambda part: part.astype(float, copy=False), drawn[name])
        cv = stratum_cv if name == "acoustic" else None
        by_length = summaries.by_length_and_age(table, survey.classes, grid)
        if tables.year:
            by_length.insert(0, "year", tables.year)
        sums = {quantity: strata[at].sum(axis=1) for at, quantity in enumerate(QUANTITIES)}
        overall, *at_age, at_length = summaries.with_intervals(
            whole, replicates, freedoms.get(name)
        )
        found[name] = Estimate(
            totals=summaries.totals(overall, strata, cv),
            by_age=summaries.by_age(at_age, whole, strata, cv, grid),
            at_length=pd.DataFrame({"length_cm": grid.edges} | at_length),
            by_stratum=pd.DataFrame({"stratum": tables.areas.index, **sums}),
            survey=by_length.assign(**marks),
            replicates=summaries.replicates_by_age(
                replicates, grid, int(settings.is_capelin)
            ).assign(**marks),
            correlation=summaries.correlation(replicates.number, grid),
            immature_billion=summaries.immature(table, survey.classes, grid),
            coverage=measured(settings, name),
        )
    if settings.method.maturation == "none":
        return {name: _without_maturing(estimate) for name, estimate in found.items()}
    return found


def _without_maturing(estimate: Estimate) -> Estimate:
    name = QUANTITIES[-1]
    return replace(
        estimate,
        totals=estimate.totals[estimate.totals["quantity"] != name],
        by_age=estimate.by_age[estimate.by_age["quantity"] != name],
        by_stratum=estimate.by_stratum.drop(columns=name),
        replicates=estimate.replicates.drop(columns=name),
        immature_billion=np.nan,
    )
