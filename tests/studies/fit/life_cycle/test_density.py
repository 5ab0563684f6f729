"""The life-cycle model's density, against one written with SciPy's joint distributions."""

import jax
import numpy as np
import pytest
from scipy import special, stats

from capjax import LifeCycleSettings
from capjax.reading import Reader
from capjax.stocks.barents.life_cycle import read_history
from capjax.studies.common.barents.life_cycle import model_of
from capjax_fitting import life_cycle
from tests.plain.barents import season
from tests.support import bundled, central_differences

LOGNORMAL = {
    **{"cmax": (0.15, 1), "chalf": (0.01, 2), "sigma": (0.08, 1), "survey_sd": (0.2, 0.5)},
    **{"median_m": (0.7, 0.5), "m_sd": (0.5, 0.5), "catchability": (1, 0.5)},
    **{"plateau": (100, 1), "breakpoint": (70, 1), "recruit_sd": (1, 0.5)},
}
YEARS = np.arange(1972, 2023)
COHORTS = bundled("barents/cohorts.csv").set_index("cohort").rename(lambda cohort: cohort + 2)
SEASONS = bundled("barents/consumption.csv").set_index("survey_year")
SPAWNERS = bundled("barents/spawning_survey.csv").set_index("year").rename(lambda year: year - 1)


def autoregression(values, years, sd, rho):
    covariance = sd**2 * rho ** np.abs(np.subtract.outer(years, years))
    return stats.multivariate_normal.logpdf(values, cov=covariance)


def plain(position, names, student, missing):
    free = dict(zip(names, position, strict=False))
    p = {k: np.exp(v) if k in LOGNORMAL else special.expit(v) for k, v in free.items()}
    total = sum(
        stats.norm.logpdf(v, np.log(LOGNORMAL[k][0]), LOGNORMAL[k][1])
        if k in LOGNORMAL
        else stats.logistic.logpdf(v)
        for k, v in free.items()
    )
    u, log_m = np.split(position[len(names) :], 2)
    total += (stats.t(4) if student else stats.norm).logpdf(u / p["survey_sd"]).sum()
    total -= len(u) * np.log(p["survey_sd"])
    total += autoregression(log_m - np.log(p["median_m"]), YEARS, p["m_sd"], p["rho"])
    u, m = (dict(zip(YEARS, own, strict=True)) for own in (u, np.exp(log_m)))
    for year, row in COHORTS.fillna(0).iterrows():
        if not {year, year + 1} & set(missing):
            survival = np.log((row.age3_next_year + row.catch_immature) / row.immature_age2)
            total += stats.norm.logpdf(survival, u[year + 1] - u[year] - m[year], 0.15)
    deviations = {}
    for year, row in SEASONS.drop(missing).iterrows():
        true, catches = row.maturing_biomass_mt / np.exp(u[year]), row.filter(like="catch_").values
        own = season(
            true, m[year] / 12, catches, [row.predation_ability] * 3, p["cmax"], p["chalf"]
        )
        total += stats.norm.logpdf(row.consumption_mt, own.eaten, p["sigma"])
        if "catchability" in p and year in SPAWNERS.index:
            seen, cv = SPAWNERS.loc[year, ["biomass_kt", "cv"]]
            median = p["catchability"] * np.hypot(1000 * own.months[4], 5)
            total += stats.norm.logpdf(np.log(seen / median), 0, np.sqrt(np.log(1 + cv**2)))
        if "plateau" in p and year + 3 in COHORTS.index.drop(missing):
            recruits = COHORTS.loc[year + 3, ["immature_age2", "mature_age2"]].sum()
            curve = p["plateau"] * min(np.hypot(1000 * own.ssb, 5) / p["breakpoint"], 1)
            deviations[year] = np.log(recruits / curve) - u[year + 3]
    if deviations:
        years, values = np.array(list(deviations)), list(deviations.values())
        total += autoregression(values, years, p["recruit_sd"], p["recruit_rho"])
    return total


@pytest.mark.parametrize(
    ("errors", "included", "missing"),
    [("normal", (), []), ("student", ("recruitment", "spawning-surveys"), [1997, 2005, 2006])],
)
def test_the_density_and_its_gradient_are_the_plain_ones(errors, included, missing):
    settings = LifeCycleSettings(survey_errors=errors, include=included)
    model = model_of(read_history(Reader(settings), included, None, missing), settings, included)
    positions = life_cycle.starts(model, 4, seed=0)
    with jax.enable_x64(True):
        both = jax.jit(jax.value_and_grad(life_cycle.log_density))
        found = [jax.device_get(both(position, model)) for position in positions]

    def expected(position):
        return plain(position, model.names, errors == "student", missing)

    gaps = [value - expected(own) for (value, _), own in zip(found, positions, strict=True)]
    assert np.ptp(gaps) < 1e-8
    directions = np.random.default_rng(0).normal(size=(positions.shape[1], 5))
    slopes = central_differences(lambda a: expected(positions[0] + directions @ a), np.zeros(5))
    assert found[0][1] @ directions == pytest.approx(slopes, rel=1e-4)


def test_a_peel_sees_nothing_after_its_last_survey():
    settings = LifeCycleSettings(include=["recruitment", "spawning-surveys"])
    history = read_history(Reader(settings), settings.include)
    changed = history.copy()
    changed.loc[2020:, ["immature_age2", "mature_age2", "age3"]] *= 3
    changed.loc[2019:, ["consumption_mt", "spawners_kt"]] *= 3

    def seen(table):
        model = model_of(table, settings, settings.include, last_year=2019)
        own = model.seasons
        every = model.log_survival, own.consumption, own.log_spawners, own.log_recruits
        return [series.value[series.seen].tolist() for series in every]

    assert seen(history) == seen(changed)
    assert [len(values) for values in seen(history)] == [47, 28, 1, 26]
