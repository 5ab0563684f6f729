"""The advice from the posterior of the life-cycle model, which is capjax's own method.

The model is fitted to what is known just after the survey. Each replicate then takes one draw: the
cod's feeding, that survey's error and that year's mortality together. The cod's numbers, the
season and the rule are the benchmark's.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.reading import Reader
from capjax.stocks.barents.forecast import Inputs, read_inputs
from capjax.stocks.barents.life_cycle import log_survival, read_history
from capjax.stocks.barents.seasons import with_history
from capjax.studies.advise.barents.settings import BarentsSettings
from capjax.studies.common.barents import simulation
from capjax.studies.common.barents.life_cycle import CHAINS, Draws, kept_fit
from capjax_fitting.life_cycle import DEGREES_OF_FREEDOM
from capjax_kernels.engine import Plan
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import Forecast
from capjax_kernels.joint import one_draw, rows_of, with_rows
from capjax_kernels.quota import Quota
from capjax_kernels.stream import Stream

_BENCHMARK_CV = 0.2


class Known(NamedTuple):
    """The season's inputs, still without the posterior's parts, and the history to fit."""

    inputs: Inputs
    history: pd.DataFrame


def critical_catch(forecast: Forecast, stream: Stream) -> jax.Array:
    """One replicate's critical catch."""
    return simulation.critical_catch(one_draw(forecast, stream), stream)


def scenario_outcomes(scenarios: simulation.Scenarios, stream: Stream) -> dict[str, jax.Array]:
    """One replicate's outcome of each catch."""
    own = scenarios._replace(forecast=one_draw(scenarios.forecast, stream))
    return simulation.scenario_outcomes(own, stream)


_RULE = simulation.RULE._replace(critical_catch=critical_catch)


def read(reader: Reader[BarentsSettings]) -> Known:
    """Reads every table. A survey without a year is taken to follow the last one in the tables."""
    reader = with_history(reader)
    # These stand in for what the posterior will give, so that the benchmark's parts are not read.
    unused = {"cv": (0.0,), "annual_z": (0.7,), "cmax": 0.15, "chalf": 0.01}
    inputs = read_inputs(reader.under(reader.settings.model_copy(update=unused)))
    history = read_history(reader)
    year = inputs.stock.year or int(history.index[-1]) + 1
    years = pd.RangeIndex(min(history.index[0], year), year + 1, name="year")
    history = history.reindex(years).fillna({"relative_error": 1.0})
    last: dict[str, Any] = {
        "mortality": log_survival(history).last_valid_index(),
        "consumption": history["consumption_mt"].iloc[:-1].last_valid_index(),
    }
    if last["mortality"] != year - 1:
        reader.warn(
            "No cohort links this survey to the one before, so its error is taken to be that of "
            f"any year. Give --year and add cohort {year - 3} to --cohorts, or use --extend."
        )
    elif _is_apart_from_the_cohorts(reader.settings):
        reader.warn(
            "This survey's error is inferred from the bundled cohorts, which hold the survey of "
            f"{year} as it was printed. If yours is revised, give it as --survey with --extend."
        )
    if (season := last["consumption"]) is not None and season < year - 1:
        reader.warn(f"The last season with a consumption is that of {season}, not {year - 1}.")
    reader.assume(
        f"The life-cycle model is fitted to what was known just after the survey of {year}. Its "
        "priors are assumed: see 'capjax fit life-cycle'."
    )
    return Known(inputs._replace(vintages=inputs.vintages | last), history)


def _is_apart_from_the_cohorts(settings: BarentsSettings) -> bool:
    own_survey = settings.survey is not None and not settings.extend
    return settings.cohorts is None and (own_survey or settings.maturing_biomass_kt is not None)


def forecast_of(
    known: Known, settings: BarentsSettings, plan: Plan
) -> tuple[Forecast, np.ndarray, dict[str, Any]]:
    """The forecast with a row for each posterior draw, their survey_sd, and an account of them."""
    found = kept_fit(_last_year, known.history, settings, plan)
    cmax, chalf, error, mortality = np.array(found["rows"])
    forecast = with_rows(known.inputs.forecast, (np.exp(-error), mortality, Feeding(cmax, chalf)))
    return forecast, np.array(found["survey_sd"]), found["origin"]


def _last_year(draws: Draws) -> dict[str, Any]:
    rows = [draws.pooled(name) for name in ("cmax", "chalf")]
    rows += [draws.pooled(name)[:, -1] for name in ("survey_error", "m")]
    ratio = draws.posterior.by_label("survey_ratio").iloc[-1]
    return {
        "rows": np.array(rows).tolist(),
        "survey_sd": draws.pooled("survey_sd").tolist(),
        "origin": {
            "source": "life-cycle",
            "pairs": len(rows[0]),
            "posterior": draws.posterior.values(),
            "survey_ratio": ratio[["median", "lower", "upper"]].to_dict(),
        },
    }


def with_forecast(inputs: Inputs, forecast: Forecast) -> Inputs:
    """The inputs with that forecast, and at each age the CV that the shared error amounts to."""
    factors = np.asarray(forecast.survey.scale)
    by_age = inputs.stock.by_age.assign(cv=factors.std() / factors.mean())
    return inputs._replace(forecast=forecast, stock=replace(inputs.stock, by_age=by_age))


def find(forecast: Forecast, risk: float, plan: Plan) -> tuple[Quota, float]:
    """The quota and its standard error, most of which comes from the finite number of draws.

    The chains are independent, so the spread of their own quotas measures that part.
    """
    quota, size = _RULE.quota(forecast, risk, "count", plan), len(forecast.annual_z)

    def of_chain(rows: np.ndarray) -> int:
        # Repeated to the same length, they need no program of their own.
        repeated = jax.tree.map(lambda column: column[np.resize(rows, size)], rows_of(forecast))
        own = with_rows(forecast, repeated)
        return _RULE.side_quota(own, risk, "count", plan._replace(progress=None))

    quotas = [of_chain(rows) for rows in np.split(np.arange(size), CHAINS)]
    return quota, math.hypot(quota.standard_error, np.std(quotas, ddof=1) / math.sqrt(CHAINS))


def advice_by_error(
    forecast: Forecast, catch: int, survey_sd: np.ndarray, settings: BarentsSettings, plan: Plan
) -> pd.DataFrame:
    """The further catch, `catch`, beside that from the same fit with two other survey errors."""
    survey, random = forecast.survey, np.random.default_rng(plan.seed)
    student = settings.survey_errors == "student"
    size = len(survey_sd)
    errors = random.standard_t(DEGREES_OF_FREEDOM, size) if student else random.normal(size=size)
    others = {
        "that of any year in the fit": survey._replace(scale=np.exp(-survey_sd * errors)),
        f"the benchmark's CV of {_BENCHMARK_CV:g} at each age": survey._replace(
            cv=np.full_like(survey.cv, _BENCHMARK_CV), scale=np.ones(size)
        ),
    }
    rows = [("this survey's, given the cohorts", catch)]
    for name, own in others.items():
        changed = forecast._replace(survey=own)
        rows.append((name, _RULE.side_quota(changed, settings.risk, "count", plan)))
    return pd.DataFrame(rows, columns=["survey_error", "tac_kt"])
