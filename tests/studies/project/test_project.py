"""``project`` against published values and a plain implementation."""

import jax
import numpy as np
import pandas as pd
import pytest

from bench.checks import projection as plaice
from capjax import InputError, project
from capjax.stocks.assessed.schedule import running_medians
from capjax.studies.project.errors import recruitment_error, weight_error
from capjax.studies.project.retrospective import contribution_index
from tests.plain import projection as plain
from tests.support import bundled, central_differences

COD = bundled("barents/cod.csv")
TAC = 500.0


def cod(column, years):
    return COD[COD["year"].isin(years)].groupby("age")[column].mean().to_numpy()


@pytest.fixture(scope="module")
def projected():
    return project(tac_kt=TAC)


def test_the_f01_and_fmax_of_flbrp(public):
    published = pd.read_csv(public / "plaice" / "ple4brp_refpts.csv", index_col=0)["harvest"]
    with jax.enable_x64(True):
        f01, fmax = plaice.brp_reference_points(public / "plaice")
    assert (f01, fmax) == pytest.approx((published["f0.1"], published["fmax"]), abs=1e-6)


def test_the_published_plaice_forecast(public):
    published = pd.read_csv(public / "plaice" / "published_short_term_forecast.csv")
    computed = plaice.forecast_table(public / "plaice")
    np.testing.assert_allclose(computed, published.loc[:10, computed.columns], atol=0.5)


def test_the_plaice_f01_needs_each_year_rescaled(public):
    options = {"stock": public / "plaice" / "ple4_1957_2008.csv", "fbar_ages": "2-6"}
    assert project(**options, rescale=True).f01 == pytest.approx(0.0876, abs=5e-5)
    assert project(**options).f01 == pytest.approx(0.0850, abs=5e-5)


def test_a_folder_of_lowestoft_files(public):
    folder = public / "north-sea-cod"
    result = project(stock=folder, fbar_ages="2-4", year=2014)
    fitted = pd.read_csv(folder / "sam_fitted_N_F.csv").query("2012 <= year <= 2014")
    f = fitted.groupby("age")["F"].mean().to_numpy()
    m, share, weight = (
        np.loadtxt(folder / f"{name}.dat", skiprows=5)[49:52].mean(axis=0)
        for name in ("nm", "lf", "lw")
    )
    assert result.f01 == pytest.approx(plain.f01(f / f[1:4].mean(), m, share * weight), rel=1e-5)
    assert (result.scenarios["landings_kt"] <= result.scenarios["catch_kt"]).all()


def test_the_catch_and_its_budget_agree_with_finite_differences(projected):
    recent = [2019, 2020, 2021]
    numbers, last_m = 1000 * cod("number_billion", [2021]), cod("m", [2021])
    f = cod("f", recent)
    recruits = 1000 * np.exp(np.log(COD.query("age == 1")["number_billion"]).mean())
    inputs = np.concatenate(
        [numbers, numbers * plain.caught(cod("f", [2021]), last_m), cod("weight_kg", recent)]
    )
    inputs = np.append(inputs, [recruits] * 3)

    def catch(factors):
        parts = np.split(inputs * factors, [10, 20, 30])
        selection = f / f[5:9].mean()
        return plain.second_year_catch(
            *parts, last_m, cod("m", recent), selection, TAC, projected.f01
        )

    assert projected.fbar_ages == (6, 7, 8, 9)
    assert projected.trajectories["catch_kt"][0] == pytest.approx(TAC, rel=1e-12)
    assert projected.catch_kt == pytest.approx(catch(np.ones(33)), rel=1e-10)
    slopes = central_differences(catch, np.ones(33))
    table = projected.sensitivities
    np.testing.assert_allclose(table["elasticity"] * projected.catch_kt, slopes, atol=1e-6)
    variances = (slopes * table["cv"].to_numpy()) ** 2
    young = int(np.sum(f / f.max() < 0.3))
    parts = [variances[young:10], variances[:young], variances[30:], variances[20:30]]
    expected = [part.sum() for part in (*parts, variances[10:20], variances)]
    np.testing.assert_allclose(projected.budget["variance"], expected, atol=1e-5)


def test_the_linear_answer_holds_for_small_errors_and_fails_for_large(projected):
    check = projected.monte_carlo.set_index("error_scale")
    assert check.loc[0.25, "mc_sd_kt"] == pytest.approx(check.loc[0.25, "linear_sd_kt"], rel=0.02)
    assert check.loc[0.25, "capped_percent"] == 0 and check.loc[3, "capped_percent"] > 10
    assert not any("too large" in warning for warning in projected.warnings)
    assert projected.histogram["share"].sum() == pytest.approx(0.998, abs=5e-4)
    assert any("too large" in warning for warning in project(stock_cv=2).warnings)


def test_weights_that_err_together_give_their_cv_to_the_catch():
    pairs = [(f"weight_{a}", f"weight_{b}") for a in range(1, 11) for b in range(1, a)]
    table = pd.DataFrame(pairs, columns=["first", "second"])
    options = {"stock_cv": 0, "catch_cv": 0, "recruit_cv": 0, "weight_cv": 0.1}
    for values in ({"correlation": 1.0}, {"covariance": 0.01}):
        result = project(**options, covariances=table.assign(**values))
        assert result.catch_cv == pytest.approx(0.1)
        drawn = result.monte_carlo.query("error_scale == 1").iloc[0]
        assert drawn["mc_sd_kt"] == pytest.approx(0.1 * result.catch_kt, rel=0.02)


def test_the_estimators_of_error_worked_by_hand():
    weights = pd.DataFrame({1: [1.0, 3.0, 2.0, 2.0, 9.0]}, index=[2000, 2001, 2002, 2003, 2007])
    assert weight_error(weights) == pytest.approx([0.5])
    assert recruitment_error(pd.Series([1.0, 2.0, 3.0])) == 0.5


def test_running_medians_remove_spikes_and_keep_trends():
    assert running_medians(np.array([1, 5, 3, 6, 2, 7, 8.0])).tolist() == [1, 3, 3, 5, 6, 7, 8]
    assert running_medians(np.arange(5.0)).tolist() == [0, 1, 2, 3, 4]


def test_an_option_that_cannot_be_taken_is_capped_and_told():
    result = project(multipliers=[0, 1, 2], catch_kt=[300, 50_000])
    options = result.scenarios.set_index("scenario")
    assert options.loc["300 kt", "catch_kt"] == pytest.approx(300)
    assert options["capped"].tolist() == [False] * 6 + [True]
    assert any("50000 kt cannot be taken" in warning for warning in result.warnings)


def test_the_retrospective_finds_the_input_that_was_wrong():
    year = COD.query("year == 2021").drop(columns="year")
    survival = np.exp(-year["m"] - year["f"]).to_numpy()
    alive = np.cumprod(np.append(1, survival[:-1]))
    alive[-1] /= 1 - survival[-1]
    steady = pd.DataFrame({"year": range(2000, 2011)}).merge(
        year.assign(number_billion=5 * alive), how="cross"
    )
    past = steady.query("year <= 2008")
    earlier = pd.concat(
        [
            past.assign(assessment="more", number_billion=1.7 * past["number_billion"]),
            past.assign(assessment="lighter", weight_kg=0.8 * past["weight_kg"]),
            past.assign(assessment="both", weight_kg=2 * past["weight_kg"]).eval(
                "number_billion = 0.5 * number_billion"
            ),
        ]
    )
    result = project(stock=steady, earlier=earlier)
    found = result.retrospective.set_index(["assessment", "source"])["difference_percent"]
    expected = {
        ("more", "stock size"): 70,
        ("more", "all"): 70,
        ("lighter", "weights"): -20,
        ("lighter", "all"): -20,
        ("both", "stock size"): -50,
        ("both", "weights"): 100,
    }
    np.testing.assert_allclose(found, [expected.get(key, 0) for key in found.index], atol=1e-6)
    assert result.global_indices["global_index"].tolist() == [3 + 2, 1 + 4, 0, 0, 0, 0]
    indices = contribution_index(np.array([15, 16, 30, 31, 61, 90, 91]))
    assert indices.tolist() == [0, 1, 1, 2, 3, 3, 4]


def test_all_swaps_together_give_the_old_projection():
    old = project(year=2018)
    swaps = project(retro=2).retrospective.query("assessment == '2018' and source == 'all'")
    assert swaps["catch_kt"].item() == pytest.approx(old.catch_kt)


def pair(first, second, correlation):
    return pd.DataFrame({"first": first, "second": second, "correlation": correlation})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stock": COD.query("age != 4")}, "no numbers at age 4"),
        ({"stock": COD.assign(f=0.0)}, "F is 0 at every age in 2019-2021"),
        ({"stock": COD.assign(m=0.0)}, "M is 0 in the plus group"),
        ({"stock": COD.query("year > 2019")}, "--mean-years needs 3"),
        ({"stock": COD.assign(weight_kg=1000 * COD["weight_kg"])}, "To state the unit"),
        ({"year": 2030}, "has no 2030"),
        ({"fbar_ages": "8-12"}, "no age 11-12"),
        ({"stock_cv": [0.1, 0.2]}, "one for each of the ages 1-10"),
        ({"horizon": 1, "tac_kt": 5}, "give --catch"),
        ({"retro": 50}, "has years for 26"),
        ({"earlier": COD}, "projects to 2023"),
        ({"covariances": pair(["stock_3"], "stock_11", 0.5)}, "row 2, column 'second'"),
        ({"covariances": pair(["stock_3", "stock_4"], "stock_5", 0.9)}, "not positive"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        project(**options)
