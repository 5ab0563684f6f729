"""The advice against checked values and its own defining properties."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import capjax
from tests.support import bundled, published

PAIR = {"cmax": 0.1513, "chalf": 0.01072}
PAIR_FLAGS = ("--cmax", 0.1513, "--chalf", 0.01072)


@pytest.mark.tuned
def test_the_forecast_checked_against_bifrost_comes_out(answer):
    found = answer("advise", "barents", *PAIR_FLAGS, "--catch", 160, "--replicates", 1_000_000)
    assert found["maturing_biomass_kt"] == pytest.approx(1435.6, abs=0.05)
    assert abs(found["tac_kt"] - 118) <= 2
    unfished, advised, fished = found["scenarios"]
    assert [row["catch_kt"] for row in found["scenarios"]] == [0, found["tac_kt"], 160]
    for row, expected in ((unfished, [312, 773, 1311]), (fished, [163, 613, 1152])):
        quantiles = [row[f"ssb_{name}_kt"] for name in ("q05", "median", "q95")]
        np.testing.assert_allclose(quantiles, expected, atol=3)
    assert 200 <= advised["ssb_q05_kt"] < 201.1 and 0.049 < advised["risk"] <= 0.05
    assert any("cod of 2021 stand in" in warning for warning in found["warnings"])


@pytest.mark.tuned
def test_a_smaller_cv_gives_the_checked_sensitivity():
    assert abs(capjax.advise_barents(**PAIR, cv=0.15, replicates=1_000_000).tac_kt - 161) <= 2


@pytest.mark.tuned
@pytest.mark.slow
def test_bootstrap_pairs_give_about_111():
    advice = capjax.advise_barents(replicates=1_000_000, bootstrap=4000)
    assert abs(advice.tac_kt - 111) <= 2
    assert (advice.feeding["pairs"], advice.feeding["failed"]) == (4000, 0)
    assert advice.notes[0].startswith("Used bundled data")


@pytest.mark.parametrize(
    "options",
    [
        {**PAIR, "replicates": 20_000, "method": "count"},
        {"bootstrap": 30, "method": "count"},
        {"bootstrap": 30, "replicates": 20_000},
    ],
    ids=["counted", "counted with a bootstrap", "integrated with a bootstrap"],
)
@pytest.mark.tuned
@pytest.mark.slow
def test_the_monte_carlo_error_is_the_spread_over_seeds(options):
    runs = [capjax.advise_barents(**options, seed=seed) for seed in range(20)]
    stated = np.mean([run.tac_standard_error_kt for run in runs])
    assert np.std([run.tac_kt for run in runs], ddof=1) == pytest.approx(stated, rel=0.45)


@settings(max_examples=15)
@given(
    biomass=st.floats(1500, 20_000),
    risk=st.floats(0.02, 0.5),
    escapement=st.floats(20, 300),
    timing=st.sampled_from(["spread", "mid-month"]),
    seed=st.integers(0, 1000),
    method=st.sampled_from(["integrate", "count"]),
)
def test_the_tac_is_within_the_limit_and_one_kilotonne_more_is_not(
    biomass, risk, escapement, timing, seed, method
):
    options = {"maturing_biomass_kt": biomass, "risk": risk, "escapement_kt": escapement}
    options |= {**PAIR, "catch_timing": timing, "seed": seed, "replicates": 5001, "cv": 0.15}
    options["method"] = method
    tac = capjax.advise_barents(**options, catch_kt=0).tac_kt
    advice = capjax.advise_barents(**options, catch_kt=tac + 1)
    _, at_tac, above = advice.scenarios["risk"]
    assert above > risk and (at_tac <= risk or tac == 0)
    assert advice.risk_curve["risk"][tac : tac + 2].tolist() == [at_tac, above]


def test_no_catch_is_advised_when_the_risk_is_too_high_without_any():
    advice = capjax.advise_barents(**PAIR, year=2019)
    assert advice.tac_kt == 0 and advice.scenarios["risk"][0] > 0.9
    assert "The advice is no catch" in advice.headline()


def test_ten_times_the_stock_as_catch_leaves_nothing(answer):
    ruin = answer("advise", "barents", *PAIR_FLAGS, "--catch", 14_356)["scenarios"][2]
    assert (ruin["ssb_q05_kt"], ruin["ssb_q95_kt"], ruin["risk"]) == (0, 0, 1)


def test_no_stock_at_all_is_no_fault():
    advice = capjax.advise_barents(**PAIR, maturing_biomass_kt=0, catch_kt=5)
    assert advice.tac_kt == 0 and (advice.scenarios["risk"] == 1).all()


def test_the_default_mortalities_are_those_of_table_2():
    table = published("published_autumn_z.csv")
    ours, printed = (
        capjax.advise_barents(**PAIR, **z).monthly for z in ({}, {"annual_z": table["annual_z"]})
    )
    np.testing.assert_allclose(ours["median_kt"], printed["median_kt"], atol=0.5)


def test_dataframes_give_what_the_files_give():
    tables = {name: bundled(f"barents/{name}.csv") for name in ("cod", "cohorts")}
    survey = bundled("barents/survey_2004_2021.csv").query("year == 2021")
    given = capjax.advise_barents(**PAIR, survey=survey, **tables)
    assert given.scenarios.equals(capjax.advise_barents(**PAIR).scenarios)


def test_a_call_changes_no_setting_of_jax():
    script = (
        "import sys, capjax; assert 'jax' not in sys.modules\n"
        "import jax; before = dict(jax.config.values)\n"
        "capjax.advise_barents(cmax=0.15, chalf=0.01, replicates=10)\n"
        "assert dict(jax.config.values) == before and jax.numpy.ones(1).dtype == 'float32'"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def spoiled(name, change):
    def write(folder):
        change(bundled(f"barents/{name}.csv")).to_csv(folder / "table.csv", index=False)
        return folder / "table.csv"

    return write


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--survey", spoiled("survey_2004_2021", lambda t: t.drop(columns="weight_g")), "weight_g"),
        ("--survey", spoiled("survey_2004_2021", lambda t: t.replace({15.792: -1})), "age2"),
        ("--survey", spoiled("survey_2004_2021", lambda t: t.replace({15.792: np.nan})), "age2"),
        ("--cod", spoiled("cod", lambda t: t.drop(columns="mature")), "mature"),
        ("--cod", spoiled("cod", lambda t: t.replace({0.406025: np.nan})), "number_billion"),
        ("--cod", spoiled("cod", lambda t: t.query("year < 2021")), "--cod-year"),
        ("--cohorts", spoiled("cohorts", lambda t: t.replace({7.28: 0})), "0 gives no mortality"),
        (
            "--consumption",
            spoiled("consumption", lambda t: t.replace({0.092313: 0.6})),
            "alone exceeds",
        ),
        ("--year", 1999, "has no 1999; its years are 2004-2021"),
        ("--cod-year", 2030, "has no 2030"),
        ("--mortality-years", "1960-1975", "has no 1960-1971"),
        ("--risk", 0, "--risk"),
        ("--risk", 1, "--risk"),
        ("--risk", "nan", "--risk"),
        ("--cv", 20, "Write 20% as 0.2"),
        ("--cv", "0.2,0.2", "no value for age 3"),
        ("--catch", -1, "--catch"),
        ("--cmax", 0.15, "--chalf"),
        ("--catch-shares", "0.5,0.3,0.7", "add up to 1"),
        ("--catch-taken", "may=3", "oct, nov"),
        ("--survey-date", "2022-03-01", "--maturing-biomass"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(command, tmp_path, flag, value, cause):
    code, out, err = command(
        "advise", "barents", flag, value(tmp_path) if callable(value) else value
    )
    assert (code, out) == (2, "")
    assert cause in " ".join(err.split()) and "Traceback" not in err
