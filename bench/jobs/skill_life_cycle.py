"""The life-cycle model's forecasts of data that it has not seen, against the benchmark's method.

Each forecast uses what was known just after an autumn survey. The score is the continuous ranked
probability score (CRPS) of the log, which is proper, and in which lower is better. Both methods are
given the next winter's cod and catch, and the benchmark's keeps its omission of 2015 and 2016.
"""

from collections.abc import Iterator
from io import BytesIO

import jax
import numpy as np
import pandas as pd

import capjax
from bench.harness import Measurement
from capjax.core.source import bundled_source
from capjax.reading import Reader
from capjax.stocks.barents.life_cycle import log_survival, read_history
from capjax.stocks.barents.mortality import DOUBTFUL_YEARS, FIRST_YEAR
from capjax.studies.common.barents.life_cycle import fit_history
from capjax.studies.common.barents.life_cycle_settings import USUAL_DRAWS
from capjax_fitting.life_cycle import LEAST_KT
from capjax_kernels import forecast as kernel
from capjax_kernels.engine import Plan, collect
from capjax_kernels.joint import one_draw
from capjax_kernels.stream import Stream

ORIGINS = range(2002, 2022)
DRAWS = 2000

# The fishery was closed in 2019 to 2021. The catch of 2022 is assumed to be the advice then given.
CATCH_KT = {2019: 0.0, 2020: 0.0, 2021: 0.0, 2022: 70.0}


def crps(draws: np.ndarray, observed: float) -> float:
    """E|X - y| - E|X - X'| / 2, for X and X' drawn independently from `draws`."""
    ordered, size = np.sort(draws), len(draws)
    spread = ordered @ (2 * np.arange(size) + 1 - size) / size**2
    return float(np.abs(ordered - observed).mean() - spread)


def run() -> Iterator[Measurement]:
    """The mean scores, with their difference from the benchmark's."""
    yield from _scored("next autumn's age 3, 2003-2022", _age_three())
    yield from _scored("the spawning surveys of 2019-2022", _spawning_surveys())
    for errors in ("normal", "student"):
        fit = capjax.fit_life_cycle(retro=10, survey_errors=errors, posterior=2 * DRAWS)
        rho, peels = fit.mohns_rho or {}, pd.DataFrame(fit.retro)
        yield Measurement(
            f"Mohn's rho of the last year's stock, ten peels, {errors} errors",
            rho["stock"],
            "",
            detail=", ".join(f"{name} {value:.2f}" for name, value in rho.items())
            + f"; {peels['covered'].sum()} intervals hold the final estimate; stock by last year "
            + str(peels.set_index("last_year")["stock"].round(2).to_dict()),
        )


def _age_three() -> Iterator[tuple[str, int, np.ndarray, float]]:
    """The benchmark's past mortalities hold the surveys' errors already, so none is added."""
    history = read_history(Reader(capjax.LifeCycleSettings()))
    survival, random = log_survival(history), np.random.default_rng(0)
    for year in ORIGINS:
        past = survival.loc[FIRST_YEAR : year - 1].drop(list(DOUBTFUL_YEARS), errors="ignore")
        yield "benchmark", year + 1, past.to_numpy(), survival[year]
        for errors in ("normal", "student"):
            settings = capjax.LifeCycleSettings(survey_errors=errors)
            draws = fit_history(history, settings, Plan(DRAWS), last_year=year)
            expected = draws.pooled("log_survival")[:, history.index.get_loc(year)]
            yield errors, year + 1, random.normal(expected, settings.cohort_sd), survival[year]


def _spawning_surveys() -> Iterator[tuple[str, int, np.ndarray, float]]:
    """The stock on 1 March, as seen in full by a survey with the printed CV."""
    surveys, seasons = (
        pd.read_csv(BytesIO(bundled_source(f"barents/{name}.csv").content))
        for name in ("spawning_survey", "consumption")
    )
    for year, observed, cv in surveys[["year", "biomass_kt", "cv"]].itertuples(index=False):
        known = {"year": year - 1, "svalbard_years": range(2014, min(year, 2022))}
        forecasts = {
            "benchmark": capjax.barents_forecast(
                **known,
                consumption=seasons[seasons["survey_year"] < year - 1],
                mortality_years=sorted(set(range(FIRST_YEAR, year - 1)) - set(DOUBTFUL_YEARS)),
                bootstrap=1000,
            )
        }
        for errors in ("normal", "student"):
            forecasts[errors] = capjax.barents_forecast(
                **known, assessment="life-cycle", survey_errors=errors, posterior=USUAL_DRAWS
            )
        for name, forecast in forecasts.items():
            model = _march if name == "benchmark" else _march_jointly
            seen = collect(model, (forecast, CATCH_KT[year], cv), Plan(100_000))
            yield name, year, np.log(seen), np.log(observed)


def _march(inputs: tuple[kernel.Forecast, float, float], stream: Stream) -> jax.Array:
    forecast, catch, cv = inputs
    stock = kernel.outcome(forecast, kernel.draw(forecast, stream), catch).biomass[5]
    return jax.numpy.hypot(stock, LEAST_KT) * stream.lognormal("spawning survey", cv)


def _march_jointly(inputs: tuple[kernel.Forecast, float, float], stream: Stream) -> jax.Array:
    return _march((one_draw(inputs[0], stream), *inputs[1:]), stream)


def _scored(
    what: str, cases: Iterator[tuple[str, int, np.ndarray, float]]
) -> Iterator[Measurement]:
    table = pd.DataFrame(
        [
            (name, year, crps(draws, seen), np.mean(draws < seen), np.median(draws) - seen)
            for name, year, draws, seen in cases
        ],
        columns=["method", "year", "score", "rank", "miss"],
    ).set_index(["method", "year"])
    for name in table.index.unique("method"):
        own = table.loc[name]
        gain = own["score"] - table.loc["benchmark", "score"]
        yield Measurement(
            f"CRPS of {what}: {name}",
            own["score"].mean(),
            "",
            detail=f"{gain.mean():+.3f} ± {gain.sem():.3f} against the benchmark, and better in "
            f"{(gain < 0).sum()} of {len(own)}; {own['rank'].between(0.05, 0.95).sum()} inside the "
            f"90% interval; median over observed {np.exp(own['miss']).round(2).to_dict()}",
        )
