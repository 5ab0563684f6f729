"""Each option, with the noise switched off, against the plain season or a sum on paper."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import capjax
from tests.plain import barents as plain_barents
from tests.support import bundled

COD = bundled("barents/cod.csv").query("year == 2021")
SURVEY = bundled("barents/survey_2004_2021.csv").query("year == 2021").fillna(0)
AT_LENGTH = SURVEY.filter(like="age").mul(SURVEY["weight_g"], axis=0).to_numpy()
AT_AGE = AT_LENGTH[SURVEY["length_cm"] >= 14].sum(axis=0)

CERTAIN = {"cod_cv": 0, "svalbard_years": 2021, "cmax": 0.15, "chalf": 0.01, "replicates": 100}
NO_LOSSES = {"annual_z": 0, "cmax": 0, "chalf": 0.01, "replicates": 400_000}


def ability(mortality=0.0, cod=COD):
    suited = np.select([cod["age"] == 1, cod["age"] == 2], [0, 0.1], 1)
    terms = suited * cod.eval("number_billion * (1 - mature) * (1 - svalbard) * weight_kg ** 0.801")
    return [np.sum(terms * np.exp(-mortality * (month + 0.5) / 12)) for month in range(3)]


@pytest.mark.parametrize(
    ("options", "plain"),
    [
        ({}, {}),
        ({"catch_timing": "mid-month"}, {"mid_month": True}),
        ({"catch_shares": "50,50,0"}, {"shares": [0.5, 0.5, 0]}),
        ({"catch_taken_kt": {"Oct": 30, "january": 20}}, {"taken": [30, 0, 0, 20, 0, 0]}),
        ({"cod_mortality": True}, {"ability": ability(COD["m"] + COD["f"])}),
        ({"response": 2}, {"response": 2}),
        ({"cod": COD.query("age < 6")}, {"ability": ability(cod=COD.query("age < 6"))}),
        ({"annual_z": None, "mortality_years": 1989}, {"m": np.log(9.66 / 16.23) / 12}),
    ],
    ids=lambda options: " ".join(options),
)
def test_a_certain_forecast_is_the_plain_season(options, plain):
    plain = {"m": 0.05, "ability": ability(), "cmax": 0.15, "chalf": 0.01} | plain
    shares, taken = plain.pop("shares", [0, 0.3, 0.7]), plain.pop("taken", np.zeros(6))

    def season(catch):
        catches = (taken + catch * np.append(np.zeros(3), shares)) / 1000
        return plain_barents.season(1.0, catches=catches, **plain)

    given = CERTAIN | {"cv": 0, "annual_z": 0.6, "maturing_biomass_kt": 1000, "year": 2020}
    advice = capjax.advise_barents(**given | options)
    assert advice.tac_kt == advice.scenarios["catch_kt"][1] == advice.remaining_kt + sum(taken)
    assert advice.remaining_kt == int(
        optimize.brentq(lambda catch: season(catch).ssb - 0.2, 0, 1000)
    )
    expected = season(advice.remaining_kt)
    path = advice.monthly.query("scenario == 'advice'")["median_kt"]
    np.testing.assert_allclose(path, 1000 * np.array([1, *expected.months]), rtol=1e-9)
    assert advice.scenarios["predation_median_kt"][1] == pytest.approx(1000 * expected.eaten)


def test_a_stock_that_just_reaches_the_escapement_counts_as_safe():
    advice = capjax.advise_barents(**NO_LOSSES | {"replicates": 10}, cv=0, maturing_biomass_kt=1000)
    assert (advice.tac_kt, advice.scenarios["risk"][1]) == (800, 0)


@pytest.mark.parametrize(
    ("day", "months_left", "dates"),
    [
        ("2021-03-01", 1, ["1 Mar", "1 Apr"]),
        ("2021-02-12", 1 + 17 / 28, ["12 Feb", "1 Mar", "1 Apr"]),
    ],
)
def test_a_spawning_survey_leaves_the_cod_only_the_days_that_remain(day, months_left, dates):
    given = CERTAIN | {"chalf": 0, "cv": 0, "maturing_biomass_kt": 600, "survey_date": day}
    advice = capjax.advise_barents(**given, catch_taken_kt={"mar": 10})
    eaten = 150 * ability()[0] * months_left
    assert advice.remaining_kt == int(600 - 200 - 10 - eaten) and advice.cod_year == 2021
    assert advice.monthly.query("scenario == 'advice'")["date"].tolist() == dates
    with pytest.raises(capjax.InputError, match="came before --survey-date"):
        capjax.advise_barents(**given, catch_taken_kt={"jan": 10})


CVS = np.array([0.1, 0.3, 0.2, 0.4, 0.5])
CV_TABLE = pd.DataFrame(
    np.outer([9, 0.5, 1.5, 0.8, 1.2, 1, 5], CVS / 2)
    * 2
    / np.array([[2], [1], [1], [1], [1], [1], [1]]),
    columns=[f"age{age}" for age in range(1, 6)],
).assign(year=range(2016, 2023))


@pytest.mark.parametrize(
    ("options", "biomass", "cv"),
    [
        ({"cv": CVS}, AT_AGE, CVS),
        ({"cv_table": CV_TABLE}, AT_AGE, CVS),
        ({"scale_by_age": [1, 1.2, 2, 1, 1], "scale": 2}, AT_AGE * [2, 2.4, 4, 2, 2], 0.2),
        ({"maturation_length": 13}, AT_LENGTH[SURVEY["length_cm"] >= 13].sum(axis=0), 0.2),
        (
            {"maturation": "logistic", "maturation_slope": 0.6},
            1 / (1 + np.exp(2.4 * (13.89 - 0.25 - SURVEY["length_cm"].to_numpy()))) @ AT_LENGTH,
            0.2,
        ),
    ],
    ids=["cv", "cv table", "scale", "cut-off", "logistic"],
)
def test_with_no_losses_the_tac_is_a_normal_quantile(options, biomass, cv):
    advice = capjax.advise_barents(**NO_LOSSES, **options)
    assert advice.maturing_biomass_kt == pytest.approx(biomass.sum())
    expected = stats.norm.ppf(0.05, biomass.sum(), np.linalg.norm(biomass * cv)) - 200.5
    assert advice.tac_kt == pytest.approx(expected, abs=0.5 + 3 * advice.tac_standard_error_kt)


def test_one_of_several_scaling_factors_is_drawn():
    advice = capjax.advise_barents(**NO_LOSSES, cv=0, scale=[1, 2, 3])
    assert advice.maturing_biomass_kt == pytest.approx(2 * AT_AGE.sum())
    unfished = advice.scenarios.loc[0, ["ssb_q05_kt", "ssb_median_kt", "ssb_q95_kt"]].astype(float)
    np.testing.assert_allclose(unfished, AT_AGE.sum() * np.array([1, 2, 3]), atol=0.5)


def test_survey_replicates_are_drawn_whole():
    totals = np.arange(1000.0, 2000, 10)
    long = pd.DataFrame({"replicate": np.repeat(range(100), 2), "age": [2, 3] * 100})
    long["maturing_biomass_kt"] = np.outer(totals, [0.9, 0.1]).ravel()
    options = NO_LOSSES | {"risk": 0.055}
    for table in (long, pd.DataFrame({"maturing_biomass_kt": totals})):
        assert capjax.advise_barents(**options, survey_replicates=table).tac_kt == 850
    doubled = capjax.advise_barents(**options, survey_replicates=long, maturing_biomass_kt=2990)
    assert doubled.tac_kt == 1900


def test_maturation_replicates_are_drawn():
    curves = pd.DataFrame({"replicate": [1, 2, 3], "p1": [100, 100, None], "p2": [14, 15, None]})
    advice = capjax.advise_barents(**NO_LOSSES, cv=0, maturation_replicates=curves)
    assert advice.tac_kt == int(AT_LENGTH[SURVEY["length_cm"] >= 15].sum() - 200)
    assert any("left out 1 of 3 rows" in warning for warning in advice.warnings)


@pytest.mark.tuned
@pytest.mark.slow
def test_a_saved_bootstrap_serves_as_the_users_own_pairs(tmp_path):
    capjax.fit_consumption(bootstrap=1000).save(tmp_path)
    pairs = tmp_path / "tables" / "replicates.csv"
    given, computed = capjax.advise_barents(pairs=pairs), capjax.advise_barents(bootstrap=1000)
    assert given.scenarios.equals(computed.scenarios)
    with pytest.raises(capjax.InputError, match="not of type 2"):
        capjax.advise_barents(pairs=pairs, response=2)


def test_one_year_of_cod_borrows_the_bundled_svalbard_years():
    pair = {"cmax": 0.15, "chalf": 0.01}
    advice = capjax.advise_barents(**pair, cod=COD.drop(columns=["svalbard", "m", "f"]))
    assert advice.scenarios.equals(capjax.advise_barents(**pair).scenarios)
    assert any("Svalbard fractions of 2014-2021" in note for note in advice.notes)


def test_the_default_cv_is_shown_beside_the_printed_means_and_the_same_cv_on_the_total():
    advice = capjax.advise_barents(**NO_LOSSES)
    printed = np.array([0.23, 0.23, 0.29, 0.59, 0.59])
    spreads = [np.linalg.norm(0.2 * AT_AGE), np.linalg.norm(printed * AT_AGE), 0.2 * AT_AGE.sum()]
    expected = stats.norm.ppf(0.05, AT_AGE.sum(), spreads) - 200.5
    np.testing.assert_allclose(advice.advice_by_cv["tac_kt"], expected, atol=0.51)
    assert f"give {advice.advice_by_cv['tac_kt'][1]} kt" in advice.headline()
    assert capjax.advise_barents(**NO_LOSSES, cv=0.25).advice_by_cv is None
