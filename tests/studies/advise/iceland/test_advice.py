"""The advice against closed forms and a plain simulation, and the calibration of its defaults."""

import math

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from capjax import advise_iceland
from capjax.reading import Reader
from capjax.stocks.iceland.projection import read_inputs
from capjax.studies.advise.iceland import calibration
from capjax.studies.common.iceland import RULE
from capjax_kernels.engine import Plan
from tests.plain import iceland as plain
from tests.support import bundled

NO_PREDATORS = {"predators": bundled("iceland/assumed_predators.csv").assign(biomass_kt=0)}


@pytest.fixture(scope="module")
def advice():
    return advise_iceland(early_catch_kt=185)


def lognormal(mean, cv):
    return stats.lognorm(math.sqrt(math.log1p(cv**2)), scale=mean / math.sqrt(1 + cv**2))


def test_without_predators_the_tac_is_the_fifth_percentile_less_blim():
    options = {"winter_kt": 800, "winter_cv": 0.3, "catch_taken_kt": 40, **NO_PREDATORS}
    assert advise_iceland(**options).tac_kt == int(lognormal(800, 0.3).ppf(0.05) - 114)
    found = advise_iceland(**options, method="count")
    survey, error = lognormal(800, 0.3), found.tac_standard_error_kt
    exact_error = math.sqrt(0.05 * 0.95 / 100_000) / survey.pdf(survey.ppf(0.05))
    assert error == pytest.approx(exact_error, rel=0.25)
    assert found.tac_kt == pytest.approx(survey.ppf(0.05) - 114, abs=1 + 3 * error)
    assert (found.remaining_kt, found.old_rule_tac_kt) == (found.tac_kt - 40, 400)


def test_the_intermediate_advice_is_two_thirds_with_the_extra_uncertainty():
    found = advise_iceland(autumn_kt=1500, autumn_cv=0.2, autumn_extra_cv=0.3, **NO_PREDATORS)
    limit = lognormal(1500, math.sqrt(1.04 * 1.09 - 1)).ppf(0.05) - 114
    assert found.stage == "intermediate" and found.computed_tac_kt == pytest.approx(limit, abs=7)
    assert found.tac_kt == 2 * found.computed_tac_kt // 3
    spent = advise_iceland(autumn_kt=1500, autumn_cv=0.2, catch_taken_kt=700, **NO_PREDATORS)
    assert (spent.tac_kt, spent.remaining_kt) == (700, 0)
    assert "no catch beyond the 700 kt" in spent.headline()


def test_the_advice_matches_a_plain_simulation_from_the_bundled_files(advice):
    random, count = np.random.default_rng(1), 10_000
    route = bundled("iceland/assumed_migration.csv").to_numpy()[:, 1:6].astype(float)
    shares = bundled("iceland/assumed_distribution.csv").iloc[:, 2:5].to_numpy().reshape(-1, 3, 3)
    predators = shares * bundled("iceland/assumed_predators.csv")[["biomass_kt"]].to_numpy()
    ends = bundled("iceland/calibrated_feeding.csv").iloc[:, 2:6].to_numpy().T.reshape(4, 3, 3)
    autumn, winter = (lognormal(*law).rvs(count, random) for law in ((1833, 0.25), (903, 0.2)))
    seasons = [
        plain.season(
            start,
            advice.tac_kt - 185,
            route[:, :3],
            route[:, 3:],
            random.choice(predators) * (ends[0] + (ends[1] - ends[0]) * random.random((3, 1))),
            ends[2] + (ends[3] - ends[2]) * random.random((1, 3)),
        )
        for start in (autumn - 185) / 3 + (winter + 100) * 2 / 3
    ]
    paths, eaten = map(np.array, zip(*seasons, strict=True))
    assert np.mean(paths[:, -1] < 114) == pytest.approx(0.05, abs=0.007)
    medians = advice.trajectory.query("scenario == 'advice'")["median_kt"]
    np.testing.assert_allclose(medians, np.median(paths, axis=0), atol=10)
    np.testing.assert_allclose(advice.predation.iloc[1, 2:].tolist(), eaten.mean(axis=0), rtol=0.02)


@settings(max_examples=10)
@given(st.floats(1000, 20_000), st.floats(0.01, 0.5), st.floats(10, 200), st.integers(0, 100))
def test_the_tac_is_the_largest_within_the_limit(biomass, risk, blim, seed):
    found = advise_iceland(winter_kt=biomass, risk=risk, blim_kt=blim, seed=seed, replicates=5000)
    risks = found.risk_curve.set_index("catch_kt")["risk"]
    assert risks[found.tac_kt] <= risk < risks[found.tac_kt + 1]
    assert found.scenarios["risk"][1] == pytest.approx(risks[found.tac_kt], abs=1e-12)


def test_a_small_stock_gets_no_catch_and_the_old_rule_is_as_printed(answer):
    closed = advise_iceland(season=2019)
    assert closed.tac_kt == 0 and "advice is no catch" in closed.headline()
    assert answer("advise", "iceland", "--season", 2015)["old_rule_tac_kt"] == 275
    assert answer("advise", "iceland", "--winter", 815)["old_rule_tac_kt"] == 415


def test_the_initial_advice_follows_its_rule(answer, tmp_path):
    # The default rule is inferred from the printed advice, which therefore cannot test it.
    assert [advise_iceland(immatures=u).tac_kt for u in (60, 100, 126, 128)] == [52, 260, 395, 400]
    rule = ("--initial-slope", 3, "--initial-trigger", 20, "--initial-cap", 350)
    # I07 has 82.6 and 146 billion: 3 x 62.6 = 187.8, and 3 x 126 is above the cap.
    for season, expected in ((2019, 188), (2020, 350)):
        found = answer("advise", "iceland", "--stage", "initial", "--season", season, *rule)
        assert (found["season"], found["tac_kt"]) == (season + 1, expected)
        assert "assumed" in found["warnings"][0]
    few = advise_iceland(immatures=49)
    assert few.tac_kt == 0 and (few.save(tmp_path) / "figures" / "initial_rule.png").exists()


def test_the_status_of_the_inputs_follows_them_into_the_result(advice):
    assert advice.standing["feeding"] == "calibrated" and "not official" in advice.headline()
    assert "assumed" in advice.tables()["scenarios"].title
    (unobserved,) = (warning for warning in advice.warnings if "not observed" in warning)
    assert unobserved.count("iceland/") == 4
    own = {
        field: bundled(mark.bundled).drop(columns="standing")
        for field, mark in advice.settings.inputs().items()
        if mark.status != "published"
    }
    found = advise_iceland(early_catch_kt=185, **own)
    assert set(found.standing.values()) == {"given"} and "not official" not in found.headline()
    assert found.tac_kt == advice.tac_kt


@pytest.mark.tuned
@pytest.mark.slow
def test_the_bundled_feeding_table_is_what_the_calibration_gives(tmp_path):
    calibration.main([str(tmp_path / "feeding.csv")])
    table = bundled("iceland/calibrated_feeding.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "feeding.csv"), table)

    cases = [case for case in calibration.printed_advice() if case["role"] == "calibration"]
    assert max(case["season"] for case in cases) == 2017
    cmax = table.loc[0, ["cmax_low", "cmax_high"]].mean()

    def error(case, rate):
        then = calibration.as_advised(case, feeding=calibration.feeding_table(rate))
        projection = read_inputs(Reader(then)).projection
        with jax.enable_x64(True):
            quota = RULE.quota(projection, 0.05, "count", Plan(then.replicates))
        return quota.catch - case["tac_kt"]

    def squares(rate):
        return sum(error(case, rate) ** 2 for case in cases)

    assert squares(cmax) < min(squares(cmax - 0.015), squares(cmax + 0.015))


def test_the_default_has_no_extra_autumn_cv_and_shows_the_benchmarks_beside_it():
    autumn = {"season": 2021, "use": "autumn", "stage": "final", "blim_kt": 150}
    default, widened = (advise_iceland(**autumn, **more) for more in ({}, {"autumn_extra_cv": 0.3}))
    assert default.tac_kt == pytest.approx(914, rel=0.06)
    assert default.extra_cv_tac_kt == widened.tac_kt < 0.7 * 914
    assert "calibrated without" in str(widened.warnings) and widened.extra_cv_tac_kt is None
