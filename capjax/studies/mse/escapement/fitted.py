"""From the posterior of the life-cycle fit to the operating model that it drives."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.studies.common.barents.life_cycle import Draws, kept_fit
from capjax.studies.mse.escapement.conditioning import Conditioned
from capjax.studies.mse.escapement.settings import EscapementSettings
from capjax_fitting.life_cycle import LEAST_KT
from capjax_kernels import fitted_cycle
from capjax_kernels.engine import Plan
from capjax_kernels.escapement import Adviser
from capjax_kernels.feeding import Feeding
from capjax_kernels.fitted_cycle import Crowding, Draw, Series, State
from capjax_kernels.life_cycle import LifeCycle, Stock

INCLUDED = ("recruitment",)
KEPT_DRAWS = 2000

_SURE_SHARES = (0.01, 0.99)


class Fit(NamedTuple):
    """Posterior draws, evenly thinned.

    Attributes:
        draws: By name and draw. ``survey_error``, ``m``, ``ssb`` and ``recruit_deviation`` also
            have a column for each survey year of the consumption table.
        summary: The posterior's intervals and diagnostics, for the JSON.
    """

    draws: dict[str, np.ndarray]
    summary: dict[str, Any]


def sample(
    observed: pd.DataFrame, settings: EscapementSettings, plan: Plan, last_year: int | None = None
) -> Fit:
    """The fit to what was known after the survey of `last_year`. It is kept for later runs.

    Raises:
        FitError: If the chains have not converged.
    """
    found = kept_fit(_thinned, observed, settings, plan, INCLUDED, last_year)
    return Fit({name: np.array(rows) for name, rows in found["draws"].items()}, found["summary"])


def _thinned(draws: Draws) -> dict[str, Any]:
    seasons = draws.years.get_indexer(draws.seasons)
    columns = {name: draws.pooled(name) for name in (*draws.parameters, "ssb", "recruit_deviation")}
    columns |= {name: draws.pooled(name)[:, seasons] for name in ("survey_error", "m")}
    step = -(-len(columns["m"]) // KEPT_DRAWS)
    kept = {name: values[::step].tolist() for name, values in columns.items()}
    return {"draws": kept, "summary": draws.posterior.values()}


def model_of(
    fit: Fit, life: LifeCycle, adviser: Adviser, settings: EscapementSettings
) -> fitted_cycle.Model:
    """The operating model, whose trajectories start from the last year of `life`."""
    draws, last = fit.draws, len(life.stocks.numbers) - 1
    true = life.stocks.numbers * np.exp(-draws["survey_error"][:, : last + 1, None])
    bend = draws["breakpoint"]
    starts = State(
        Draw(
            Feeding(draws["cmax"], draws["chalf"]),
            draws["survey_sd"],
            draws["median_m"],
            draws["plateau"],
            bend if settings.breakpoint_kt is None else np.full_like(bend, settings.breakpoint_kt),
            largest=true[..., 0].max(axis=1),
        ),
        Stock(true[:, last], draws["ssb"][:, last - 2 : last]),
        true[:, last - 1].sum(axis=1),
        Series(draws["m_sd"], draws["rho"], np.log(draws["m"][:, last] / draws["median_m"])),
        Series(draws["recruit_sd"], draws["recruit_rho"], draws["recruit_deviation"][:, last - 3]),
        np.zeros(len(bend), np.int32),
    )
    return fitted_cycle.Model(
        life._replace(least=LEAST_KT),
        adviser,
        settings.survey_cv,
        1.0,
        starts,
        crowding(life, np.median(true.sum(axis=2), axis=0)),
        student=settings.survey_errors == "student",
    )


def crowding(life: LifeCycle, numbers: np.ndarray) -> Crowding:
    """Regresses the drawn years' maturity and weights on the density, from each survey's billions.

    Capelin grow between two surveys, so the density is the mean of both. The first year has only
    its own.
    """
    density = (numbers + np.append(numbers[0], numbers[:-1])) / 2
    share = np.clip(life.conditions.maturing[:, 0], *_SURE_SHARES)
    responses = np.log(np.column_stack([share / (1 - share), life.conditions.weight]))
    centred = np.log(density[life.pool]) - np.log(density[life.pool]).mean()
    slopes = np.linalg.lstsq(centred[:, None], responses[life.pool])[0][0]
    return Crowding(density, slopes[0], slopes[1:])


def conditions_table(fit: Fit, conditioned: Conditioned, model: fitted_cycle.Model) -> pd.DataFrame:
    """What each historical year lends the model, and the posterior medians of its stock."""
    table = conditioned.table
    ratio = np.exp(np.median(fit.draws["survey_error"], axis=0))
    return table.drop(columns=["survival", "annual_z", "plateau_billion"]).assign(
        parent_ssb_kt=pd.Series(np.median(fit.draws["ssb"], axis=0)).shift(3),
        recruits_billion=table["recruits_billion"] / ratio,
        density_billion=model.crowding.density,
        survey_ratio=ratio,
    )
