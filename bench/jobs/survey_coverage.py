"""The survey estimates' bias and the coverage of their 90% intervals, on simulated surveys."""

from collections.abc import Iterator

import jax
import numpy as np
import pandas as pd

from bench.harness import DisagreementError, Measurement
from capjax import SweptAreaSettings
from capjax.reading import Reader
from capjax.stocks.survey import acoustic as inputs
from capjax.stocks.survey import simulation
from capjax.stocks.survey.grid import grid_and_classes
from capjax.stocks.survey.tables import read_tables
from capjax.studies.survey import coverage, intervals
from capjax.studies.survey.estimate import bootstrap
from capjax.studies.survey.swept_area import catches
from capjax_kernels import survey_bootstrap
from capjax_kernels.engine import Plan
from capjax_kernels.survey import Sample

SURVEYS = 1000
REPLICATES = 1000
DESIGN = simulation.Design(measured=45, bottom_years=(simulation.YEAR,))
"""The bundled survey's effort, with no outliers."""

_EXTREMES = pd.DataFrame({"length_cm": [7.0, 10, 15, 20], "age": [1, 2, 3, 4]})
_PLACES = [3, 4, 5, 2]
"""Where `quantities` are among the degrees of freedom."""


def arrays(design: simulation.Design, seed: int) -> survey_bootstrap.Survey:
    """A simulated survey as the commands read it, but always on the same grid, to compile once."""
    run = Reader(SweptAreaSettings(**simulation.simulate_survey(design, seed)))
    tables = read_tables(run, needs_acoustic=True)
    grid, classes = grid_and_classes(run.settings, run.remarks, _EXTREMES)
    echoes = inputs.prepare(run, tables.areas, inputs.select(run, tables, tables.acoustic), grid)
    bottom, _ = catches.prepare(run, tables.areas, catches.read_catches(run, tables), grid)
    return survey_bootstrap.Survey(classes, echoes.arrays, bottom)


def truth() -> dict[str, np.ndarray]:
    """The true values of `quantities` for each part."""
    pelagic, bottom = (
        np.array(
            [
                *stock.numbers.sum(axis=0)[:3],
                stock.numbers.sum(axis=1) @ (stock.weight * (stock.midpoint > 14)),
            ]
        )
        for stock in (simulation.pelagic_stock(), simulation.bottom_stock())
    )
    return {"acoustic": pelagic, "swept_area": bottom, "composite": pelagic + bottom}


def quantities(totals: survey_bootstrap.Totals) -> np.ndarray:
    """Numbers at ages 1 to 3, and the maturing biomass."""
    number, maturing = np.asarray(totals.number), np.asarray(totals.maturing)
    return np.concatenate([number[..., :3], maturing.sum(axis=-1, keepdims=True)], axis=-1)


def run() -> Iterator[Measurement]:
    """Each survey is bootstrapped with n - 1 draws from a stratum, and with StoX's n.

    The figure is of the default interval, Student's t on logs with n - 1 draws.
    """
    true, estimate = truth(), jax.jit(survey_bootstrap.estimate)
    ratios: dict[str, list[np.ndarray]] = {part: [] for part in true}
    ends: dict[str, list[np.ndarray]] = {part: [] for part in true}
    for seed in range(SURVEYS):
        survey = arrays(DESIGN, seed)
        stox = jax.tree.map(
            lambda x: Sample(x.units, x.units) if isinstance(x, Sample) else x,
            survey,
            is_leaf=lambda x: isinstance(x, Sample),
        )
        points = estimate(survey)
        drawn = [bootstrap(each, Plan(REPLICATES, seed)) for each in (survey, stox)]
        freedoms = intervals.degrees_of_freedom(survey)
        for part, value in true.items():
            point = quantities(points[part][1]) / value
            fair, narrow = (quantities(each[part]) / value for each in drawn)
            student = [
                intervals.log_t(point, own, freedoms[part][_PLACES]) for own in (fair, narrow)
            ]
            ratios[part].append(point)
            ends[part].append(np.stack([*student, intervals.percentiles(fair)], axis=1))

    names = ("number at age 1", "number at age 2", "number at age 3", "maturing biomass")
    for part in true:
        ratio, (low, high) = np.array(ratios[part]), np.moveaxis(ends[part], 1, 0)
        held, above = ((low <= 1) & (high >= 1)).mean(axis=0), (high < 1).mean(axis=0)
        for at in range(len(names)):
            yield Measurement(
                f"Coverage of the 90% interval, {part.replace('_', '-')} {names[at]}",
                100 * held[0, at],
                "%",
                detail=f"of {SURVEYS} surveys; truth above it in {above[0, at]:.1%}; "
                f"{held[1, at]:.1%} with --draws n; {held[2, at]:.1%} with percentiles; "
                f"bias {ratio[:, at].mean() - 1:+.1%} "
                f"(s.e. {ratio[:, at].std() / np.sqrt(SURVEYS):.1%})",
            )
        _check_printed(part, held)


def _check_printed(part: str, held: np.ndarray) -> None:
    """The results print these coverages, so they must follow a change of the estimator."""
    for (method, parts), own in zip(coverage.MEASURED.items(), 100 * held, strict=True):
        if not np.allclose(parts[part], [own.min(), own.max()], rtol=0, atol=1):
            raise DisagreementError(
                f"{part} with {method} covers {own.min():.1f} to {own.max():.1f}%, and "
                f"capjax.studies.survey.coverage says {parts[part]}"
            )
