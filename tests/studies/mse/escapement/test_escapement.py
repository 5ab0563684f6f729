"""``mse escapement`` against plain NumPy, the one-year advice, and the history."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from capjax import EscapementSettings, InputError, mse_escapement
from capjax.reading import Reader
from capjax.studies.mse.escapement.experiment import prepare
from capjax.studies.mse.escapement.features import autocorrelation
from capjax.studies.mse.escapement.models import read_inputs
from capjax_kernels import escapement, forecast, life_cycle
from capjax_kernels.closed_loop import simulate
from capjax_kernels.engine import Plan
from capjax_kernels.escapement import Assessment, Table
from capjax_kernels.stream import Stream
from tests.plain import barents as plain_barents
from tests.studies.mse.escapement.support import FEEDING, OPTIONS, share_or_nan
from tests.support import bundled


@pytest.fixture(autouse=True, scope="module")
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="module")
def result():
    return mse_escapement(**OPTIONS)


def prepared(**options):
    reader = Reader(settings := EscapementSettings(**OPTIONS | options))
    plan = Plan(settings.replicates, settings.seed)
    experiment, past = prepare(reader, read_inputs(reader), plan)
    return experiment, past.conditioned


def paths_of(experiment, fraction):
    loop = experiment.loop(escapement.fraction_rule, np.array([0, fraction]))
    return simulate(loop, experiment.plan, kept=200, lanes=512)[1]


@jax.jit
def advise(adviser, biomass, concentration, cod, level, replicate):
    """The advice, and the draws that it was made on."""
    stream = Stream.of(3, replicate)
    found = escapement.advice(Assessment(biomass, concentration, cod, adviser, stream), level)
    survey = forecast.Survey(biomass[None, None], 0.2 * concentration[None])
    inputs, own = adviser.forecast._replace(survey=survey), stream.at(replicate)
    draws = jax.vmap(lambda number: forecast.draw(inputs, replace(own, replicate=number)))
    return found, draws(jnp.arange(1000, dtype=jnp.uint32))


@pytest.mark.parametrize(("biomass", "level"), [(0.0, 68.0), (900.0, 200.0), (2600.0, 68.0)])
def test_the_advice_is_the_largest_whole_catch_within_the_risk(result, biomass, level):
    tac, world = jax.device_get(
        advise(result.experiment.model.adviser, biomass, 0.8, 1.2, level, 0)
    )

    def risk(catch):
        catches = np.array([0, 0, 0, 0, 0.3, 0.7]) * catch / 1000
        cod = [1.2 * world.ability[:, 0]] * 3
        season = plain_barents.season(
            world.biomass / 1000, world.annual_z / 12, catches, cod, **FEEDING
        )
        return np.mean(1000 * season.ssb < level)

    assert tac == int(tac)
    assert (tac > 0) == (biomass > 1000)
    assert tac == 0 or risk(tac) <= 0.05
    assert risk(tac + 1) > 0.05


def test_the_inner_advice_for_2021_is_that_of_bifrost(result):
    survey = bundled("barents/survey_2004_2021.csv").query("year == 2021 and length_cm >= 14")
    at_age = survey.filter(like="age").mul(survey["weight_g"], axis=0).sum().to_numpy()
    cod = bundled("barents/cod.csv")
    svalbard = cod.query("year >= 2014").groupby("age")["svalbard"].mean()
    cod = cod.query("year == 2021 and age >= 2").set_index("age")
    eating = cod["number_billion"] * (1 - cod["mature"]) * cod["weight_kg"] ** 0.801
    ability = (eating * (1 - svalbard[cod.index]) * np.where(cod.index == 2, 0.1, 1)).sum()
    seen = at_age.sum(), np.linalg.norm(at_age) / at_age.sum(), ability
    adviser = result.experiment.model.adviser
    tacs = [advise(adviser, *map(float, seen), 200.0, number)[0] for number in range(200)]
    assert np.mean(tacs) == pytest.approx(119, abs=4)


@pytest.mark.slow
def test_the_table_agrees_with_the_full_advice(result):
    full = mse_escapement(**OPTIONS, advice="full")
    for column, tolerance in (("mean_catch_kt", 3), ("risk_1", 0.004), ("closure_percent", 0.6)):
        assert_allclose(full.statistics[column], result.statistics[column], atol=tolerance)
    first = [found.worms.query("year == 1")["tac_kt"] for found in (full, result)]
    assert first[0].max() > 100
    assert_allclose(*first, rtol=0.05, atol=40)


def test_the_table_is_interpolated_and_extrapolated_as_scipy_does():
    from scipy.interpolate import RegularGridInterpolator

    random = np.random.default_rng(0)
    knots = tuple(np.sort(random.random(size)) for size in (5, 2, 3))
    table, points = Table(knots, 1e4 * random.random((5, 2, 3))), random.uniform(-0.5, 1.5, (50, 3))
    rule = jax.vmap(lambda at: escapement.tabulated_rule(table, Assessment(*at, None, None), 0, 0))
    expected = RegularGridInterpolator(*table, bounds_error=False, fill_value=None)(points)
    assert_allclose(jax.jit(rule)(points), expected, atol=0.501)


def test_without_chance_the_loop_is_the_life_cycle_in_plain_python():
    experiment, (life, *_) = prepared(
        survey_cv=0, survey_bias=1.5, run_years=1e300, cod_scale=1.1, recruitment_scale=0.9
    )
    paths, past = paths_of(experiment, 0.2), life.conditions
    first = (life.stocks.numbers * past.maturing * past.weight).sum(axis=1)[life.pool]
    for replicate in range(20):
        place = np.abs(0.3 * first - paths.tac[replicate, 1, 0]).argmin()
        numbers, parents = (list(part[life.pool[place]]) for part in life.stocks)
        for year in range(16):
            now, then = life.pool[(place + year + np.arange(2)) % 28]
            biomass = np.sum(numbers * past.maturing[now] * past.weight[now]) / 1000
            catches = 0.3 * biomass * np.array([0, 0, 0, 0, 0.3, 0.7])
            cod = [1.1 * past.ability[now]] * 3
            season = plain_barents.season(biomass, past.annual_z[now] / 12, catches, cod, **FEEDING)
            found = [series[replicate, 1, year] / 1000 for series in paths[:3]]
            assert_allclose(found, [0.3 * biomass, season.caught, season.ssb], atol=1e-9)
            left = numbers * (1 - past.maturing[now]) * past.survival[now]
            recruits = 0.9 * past.plateau[then] * min(parents[0] / 68, 1)
            numbers, parents = (
                [recruits, left[0], left[1] + left[2]],
                [parents[1], 1000 * season.ssb],
            )


@pytest.mark.slow
@pytest.mark.tuned
def test_the_real_fit_keeps_the_year_class_that_the_resampled_model_loses():
    # The manual's example makes the same fit, which is kept.
    found = mse_escapement(operating_model="life-cycle")
    series = found.check.series.set_index("survey_year")
    assert series["replay_recruits_billion"][2017] == pytest.approx(119, rel=0.05)
    assert_allclose(series["replay_maturing_kt"], series["maturing_kt"], rtol=0.25)
    assert not found.statistics["failed_trajectories"].any()


def test_the_survey_has_the_stated_error_at_each_age():
    exact, noisy = (paths_of(prepared(survey_cv=cv)[0], 0.1).tac[:, 1, 0] for cv in (0, 0.3))
    assert np.mean(noisy / exact) == pytest.approx(1, abs=0.05)
    assert 0.3 / np.sqrt(3) < np.std(noisy / exact) < 0.3


def test_a_replay_under_other_catches_is_the_life_cycle_in_plain_python():
    # Nothing was calibrated to these catches, so the history cannot give the answer away.
    _, (life, catches, history, _) = prepared()
    tripled = jax.tree.map(lambda catch: 3 * catch, catches)
    found = jax.device_get(jax.jit(life_cycle.replay)(life, tripled, np.arange(30, dtype=np.int32)))
    by_month = 3 * bundled("barents/consumption.csv").filter(like="catch_").to_numpy()
    past, (numbers, parents) = life.conditions, (list(part[0]) for part in life.stocks)
    for year, catch in enumerate(by_month):
        biomass = np.sum(numbers * past.maturing[year] * past.weight[year])
        cod, m = [past.ability[year]] * 3, past.annual_z[year] / 12
        ssb = 1000 * plain_barents.season(biomass / 1000, m, catch, cod, **FEEDING).ssb
        assert_allclose([found.biomass[year], found.ssb[year]], [biomass, ssb], atol=1e-6)
        left = numbers * (1 - past.maturing[year]) * past.survival[year]
        recruits = past.plateau[(year + 1) % 30] * min(parents[0] / 68, 1)
        numbers, parents = [recruits, left[0], left[1] + left[2]], [parents[1], ssb]
    assert np.abs(found.biomass[:26] / history.biomass[:26] - 1).max() > 0.05


def test_the_calibration_returns_the_history_until_its_exhausted_spring(result):
    series, seasons = result.check.series, bundled("barents/consumption.csv")
    ssb = plain_barents.observed_seasons(seasons, **FEEDING, floor=True).ssb
    assert_allclose(series["ssb_kt"][:24], 1000 * ssb[:24], atol=1e-6)
    assert_allclose(series["replay_maturing_kt"][:26], 1000 * seasons["maturing_biomass_mt"][:26])
    assert series["replay_recruits_billion"][26] < 1 < 100 < series["recruits_billion"][26]
    assert any("misses the maturing biomass" in text and "2017" in text for text in result.warnings)


def test_weights_need_little_calibration_where_the_survey_is_printed(result):
    factors = result.conditions.query("survey_year >= 2004")["calibrated_weight_factor"]
    assert factors.median() == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_runs_of_years_keep_the_autocorrelation_and_single_years_are_flagged(result):
    assert result.check.features["resembles"].all()
    shuffled = mse_escapement(**OPTIONS, run_years=1)
    assert any("lies outside" in text and "Age 2 autoc" in text for text in shuffled.warnings)
    series = np.expm1(np.array([1.0, 3, 1, 3]))
    assert autocorrelation(series, 1) == pytest.approx(-0.75)


def test_escapement_trades_catch_for_risk_and_a_high_survey_adds_to_both(result):
    table = result.statistics.set_index("rule")
    biased = mse_escapement(**OPTIONS, survey_bias=1.5).statistics.set_index("rule")
    for column in ("mean_catch_kt", "added_risk_percent", "risk_when_open"):
        assert table[column]["68 kt"] > table[column]["200 kt"] > table[column]["no fishing"] == 0
        assert biased[column]["200 kt"] > table[column]["200 kt"]
    added = 100 * (table["risk_1"] - table["risk_1"]["no fishing"])
    assert_allclose(table["added_risk_percent"], added, atol=1e-10)
    assert table["risk_when_open"]["10% of survey"] == pytest.approx(table["risk_1"].iloc[-1])
    assert result.headline().startswith("An exploration, not ICES advice.")


def test_a_rule_of_ones_own_meets_the_same_futures(result):
    table = result.with_rule("mine", share_or_nan, [0.1, 0.9]).statistics.set_index("rule")
    pd.testing.assert_series_equal(
        table.loc["mine 0.1"], table.loc["10% of survey"], check_names=False
    )
    assert table["capped_percent"]["mine 0.9"] > table["capped_percent"]["mine 0.1"]
    assert_array_equal(table.index[:4], result.statistics["rule"])
    with pytest.raises(InputError, match=r"rule gave NaN .* year 5 of replicate 0, under 'mine 2'"):
        result.with_rule("mine", share_or_nan, [0.1, 2])
    with pytest.raises(InputError, match="the same name"):
        result.with_rule("200 kt", share_or_nan)
    with pytest.raises(TypeError, match="must return one number"):
        result.with_rule("two", lambda *_: jnp.ones(2))


@pytest.mark.parametrize(
    ("field", "change", "message"),
    [
        ("consumption", lambda t: t.query("survey_year != 2000"), "has no survey year 2000"),
        ("consumption", lambda t: t.head(6), "has 6 usable years"),
        ("cohorts", lambda t: t.query("cohort != 1988"), "has no cohort 1988"),
        ("cohorts", lambda t: t.drop(columns="mature_age2"), "'mature_age2': the life cycle needs"),
        ("cohorts", lambda t: t.replace(483.17, 0), "'immature_age2': 0 gives no survival"),
        ("cohorts", lambda t: t.replace(97.02, 970.2), "survey year 1991: .* Check their units"),
    ],
)
def test_a_history_that_cannot_be_used_is_refused(field, change, message):
    with pytest.raises(InputError, match=message):
        mse_escapement(**OPTIONS, **{field: change(bundled(f"barents/{field}.csv"))})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fraction": 10}, "Write 10% as 0.1"),
        ({"escapement_kt": "200,200"}, "given twice"),
        ({"inner_replicates": 50, "risk": 0.01}, "cannot measure"),
        ({"replicates": 300_000}, "8 rules times 300,000 --replicates is over the limit"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        mse_escapement(**options)
