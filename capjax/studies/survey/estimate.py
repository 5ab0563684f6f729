"""Running a survey's estimate and bootstrap, and the tables that come of them."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.stocks.survey.biology import Floats, Grid
from capjax.stocks.survey.design import combined_cv
from capjax.stocks.survey.settings import EstimateSettings
from capjax.stocks.survey.tables import Tables
from capjax.studies.survey import intervals
from capjax.studies.survey.coverage import Coverage, measured
from capjax_kernels import survey_bootstrap
from capjax_kernels.engine import Plan, collect
from capjax_kernels.survey import Abundance
from capjax_kernels.survey_bootstrap import Classes, Survey, Totals

QUANTITIES = ("number_billion", "biomass_kt", "maturing_biomass_kt")
"""The names of the first three fields of `Totals`."""

_BLOCK_CELLS = 2**17
_FEWEST_REPLICATES = 1000
_USUAL_AGES = 5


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
        by_length = _by_length_and_age(table, survey.classes, grid)
        if tables.year:
            by_length.insert(0, "year", tables.year)
        sums = {quantity: strata[at].sum(axis=1) for at, quantity in enumerate(QUANTITIES)}
        overall, *at_age, at_length = _summaries(whole, replicates, freedoms.get(name))
        found[name] = Estimate(
            totals=_totals(overall, strata, cv),
            by_age=_by_age(at_age, whole, strata, cv, grid),
            at_length=pd.DataFrame({"length_cm": grid.edges} | at_length),
            by_stratum=pd.DataFrame({"stratum": tables.areas.index, **sums}),
            survey=by_length.assign(**marks),
            replicates=_long(replicates, grid, int(settings.is_capelin)).assign(**marks),
            correlation=_correlation(replicates.number, grid),
            immature_billion=_immature(table, survey.classes, grid),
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


def _summaries(whole: Totals, drawn: Totals, freedom: Floats | None) -> list[dict[str, Any]]:
    """The columns for the sums over ages, and then for each field of `Totals`.

    Args:
        freedom: The degrees of freedom of them all, end to end, or None for percentile intervals.
    """
    summaries, start = [], 0
    for estimate, replicates in zip(
        (_summed(whole), *whole), (_summed(drawn), *drawn), strict=True
    ):
        own, start = slice(start, start + len(estimate)), start + len(estimate)
        low, high = (
            intervals.percentiles(replicates)
            if freedom is None
            else intervals.log_t(estimate, replicates, freedom[own])
        )
        mean, cv = replicates.mean(axis=0), intervals.bootstrap_cv(replicates)
        summaries.append(
            {"estimate": estimate, "bootstrap_mean": mean, "q05": low, "q95": high, "cv": cv}
        )
    return summaries


def _summed(totals: Totals) -> Floats:
    return np.stack([part.sum(axis=-1) for part in totals[:3]], axis=-1)


def _totals(summary: dict[str, Any], strata: Totals, cv: Floats | None) -> pd.DataFrame:
    table = pd.DataFrame({"quantity": QUANTITIES} | summary)
    return table if cv is None else table.assign(jolly_hampton_cv=combined_cv(_summed(strata), cv))


def _by_age(
    summaries: list[dict[str, Any]], whole: Totals, strata: Totals, cv: Floats | None, grid: Grid
) -> pd.DataFrame:
    parts = []
    for at, quantity in enumerate(QUANTITIES):
        part = pd.DataFrame({"quantity": quantity, "age": grid.labels} | summaries[at])
        if cv is not None:
            part["jolly_hampton_cv"] = combined_cv(strata[at], cv)
        parts.append(part[whole.number > 0])
    return pd.concat(parts, ignore_index=True)


def _by_length_and_age(found: Abundance, classes: Classes, grid: Grid) -> pd.DataFrame:
    numbers = pd.DataFrame(np.transpose(found.numbers) @ classes.age, columns=grid.labels)
    ages = range(min((1, *grid.ages)), max((_USUAL_AGES, *grid.ages)) + 1)
    table = numbers.reindex(columns=[*map(str, ages), "unknown"], fill_value=0.0)
    total = table.sum(axis=1)
    table = table.add_prefix("age").rename(columns={"ageunknown": "age_unknown"})
    table.insert(0, "length_cm", grid.edges)
    return table.assign(weight_g=np.asarray(found.biomass) / total.where(total > 0))


def _immature(found: Abundance, classes: Classes, grid: Grid) -> float:
    maturing = np.outer(classes.maturing_group, classes.maturing_length)
    by_age = np.sum(np.asarray(found.numbers) * (1 - maturing), axis=1) @ classes.age
    return float(by_age[np.array(grid.labels) != "0"].sum())


def _long(drawn: Totals, grid: Grid, youngest: int) -> pd.DataFrame:
    ages = np.array([*grid.ages, np.nan])
    kept = ~(ages < youngest) & drawn.number.any(axis=0)
    kept[-1] |= not kept.any()
    count = len(drawn.number)
    return pd.DataFrame(
        {
            "replicate": np.repeat(np.arange(1, count + 1), kept.sum()),
            "age": pd.array(np.tile(ages[kept], count), "Int64"),
            **{quantity: drawn[at][:, kept].ravel() for at, quantity in enumerate(QUANTITIES)},
        }
    )


def _correlation(numbers: Floats, grid: Grid) -> pd.DataFrame:
    found = numbers.any(axis=0)
    table = pd.DataFrame(numbers[:, found], columns=np.array(grid.labels)[found]).corr()
    return table.add_prefix("age_").rename_axis("age").reset_index()
