from itertools import product

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

import capjax
from bench import simulated_maturation as simulated
from bench.baselines import maturation_scipy
from capjax.reading import MONTHS
from capjax.studies.fit.maturation import cohorts
from capjax_fitting import refits
from capjax_fitting.fit import fit
from capjax_fitting.search import search
from capjax_kernels.cohort import survivors
from capjax_kernels.engine import Plan
from tests.support import bundled

SURVEY = bundled("barents/survey_2004_2021.csv")
CATCHES = pd.DataFrame(
    [
        (year, age, *np.random.default_rng([year, age]).uniform(0, 0.002, 12))
        for year, age in product(range(2004, 2022), (2, 3, 4))
    ],
    columns=["year", "age", *MONTHS],
)
DIAGNOSTICS = {"bootstrap": 60, "leave_one_out": True, "retro": 2, "compare": True, "profile": True}


def plain(year, age, p1, p2, monthly_m, catches=None):
    """What the next survey should find, and what it did."""
    rows = SURVEY[SURVEY["year"] == year]
    left = rows[f"age{age}"] @ expit(4 * p1 * (p2 - rows["length_cm"] - 0.25))
    for month, name in enumerate(MONTHS):
        later = int(month >= 3)
        catch = 0 if catches is None else catches.loc[(year + later, age + later), name]
        left = (left * np.exp(-monthly_m / 2) - catch) * np.exp(-monthly_m / 2)
    return left, SURVEY.loc[SURVEY["year"] == year + 1, f"age{age + 1}"].sum()


@given(st.floats(0, 500), st.floats(-0.1, 0.3), st.lists(st.floats(0, 5), min_size=12, max_size=12))
def test_a_year_is_the_closed_form_in_single_precision(fish, monthly_m, catches):
    found = jax.jit(survivors)(*map(np.float32, (fish, monthly_m, catches)))
    lost = np.exp(-monthly_m * (11.5 - np.arange(12))) @ catches
    assert found.dtype == np.float32
    assert found == pytest.approx(fish * np.exp(-12 * monthly_m) - lost, rel=1e-5, abs=2e-3)


@pytest.mark.parametrize(
    "start", [(3.5, 13, 0.05, 2), (0.6, 13.89, 0.1, 10), (3.5, 36.5, 0.09, 2), (10, 10, 0.2, 0.5)]
)
@pytest.mark.slow
def test_bifrosts_fit_comes_out_from_any_start(bifrost, start):
    start = dict(zip(("p1", "p2", "monthly_m", "nu"), start, strict=True))
    found = capjax.fit_maturation(**bifrost, years="1972-2010", start=start, starts=1)
    assert (found.status, round(found.nll, 4)) == ("converged", 148.5777)
    estimates, errors = list(found.estimates.values()), list(found.standard_errors.values())
    np.testing.assert_allclose(estimates, [0.12114, 15.511, 0.066337, 2.3380], rtol=1e-4)
    np.testing.assert_allclose(errors, [0.241, 3.72, 0.0669, 0.503], rtol=2e-3)
    assert found.unbounded == ("p1", "p2") and not found.standard_errors_hold
    assert found.profile_intervals["p2"] == (-np.inf, np.inf)
    assert "no basis for advice" in found.headline()


@pytest.mark.slow
def test_no_search_stops_short_after_a_step_into_the_catchs_wall(bifrost, prepared):
    model, _ = prepared(cohorts, **bifrost, years="1972-2010")
    random = np.random.default_rng(0)
    starts = random.uniform([-3, 10, 0.005, -1], [2.3, 18, 0.2, 3], (500, 4))
    starts[:, 1:3] /= model.problem.scale[1:3]
    with jax.enable_x64(True):
        found = search(model.problem, starts, model.problem.weights, Plan(1))
    assert found.converged.all() and np.abs(found.residual).max() < 1e-3
    assert found.nll.max() < 160


@pytest.mark.slow
def test_the_fit_to_2019_is_unidentified(bifrost, command):
    flags = [part for name, value in bifrost.items() for part in (f"--{name}", value)]
    code, out, _ = command("fit", "maturation", *flags, "--years", "1972-2019")
    out = " ".join(out.split())
    assert code == 3 and "is unidentified" in out and "--exclude-years 2016" in out
    # Lower than the 193.018 of the plateau on which nothing matures.
    assert "NLL 192.846" in out


def test_the_nll_with_catches_and_two_pairs_of_ages_is_scipys():
    found = capjax.fit_maturation(catches=CATCHES)
    p1, p2, monthly_m, nu = found.estimates.values()
    years = [year for year in range(2004, 2021) if year not in (2015, 2016)]
    catches = CATCHES.set_index(["year", "age"])
    mean, observed = np.transpose(
        [plain(year, age, p1, p2, monthly_m, catches) for year, age in product(years, (2, 3))]
    )
    np.testing.assert_allclose(found.residuals["predicted"], mean)
    assert found.nll == pytest.approx(-stats.gamma.logpdf(observed, nu, scale=mean / nu).sum())
    saturated = -stats.gamma.logpdf(observed, nu, scale=observed / nu).sum()
    assert np.sum(found.residuals["residual"] ** 2) == pytest.approx(2 * (found.nll - saturated))


@pytest.mark.slow
@pytest.mark.tuned
def test_refits_are_no_worse_than_scipy_from_many_starts(prepared):
    problem = prepared(cohorts)[0].problem
    with jax.enable_x64(True):
        full = fit(problem)
        weights, found = refits.resamples(full, Plan(30)), refits.bootstrap(full, Plan(30))
    starts = list(product((0.2, 4), (12, 14.5, 16), (0.03,)))
    gaps = found.nll - [maturation_scipy.refit(problem.data, row, starts) for row in weights]
    assert gaps.max() < 1e-3 and np.median(np.abs(gaps)) < 1e-5


@pytest.mark.slow
def test_a_fixed_slope_holds_in_every_diagnostic_and_replicates_reach_the_advice():
    found = capjax.fit_maturation(fix={"p1": 0.6}, **DIAGNOSTICS)
    for table in (found.bootstrap.replicates, found.leave_one_out, found.retro):
        assert (table["p1"] == 0.6).all() and table["p2"].nunique() == len(table)
    assert found.comparison["parameters"].sort_values().tolist() == [3, 17]
    advice = capjax.advise_barents(
        maturation_replicates=found.tables()["replicates"].frame, replicates=1000
    )
    rows = SURVEY[SURVEY["year"] == 2021].fillna(0)
    shares = expit(
        2.4 * (rows[["length_cm"]].to_numpy() + 0.25 - found.bootstrap.replicates["p2"].to_numpy())
    )
    biomass = (rows.filter(like="age").sum(axis=1) * rows["weight_g"]).to_numpy() @ shares
    assert advice.to_dict()["maturing_biomass_kt"] == pytest.approx(biomass.mean())


@pytest.mark.slow
@pytest.mark.tuned
def test_known_parameters_are_recovered():
    random, survey = np.random.default_rng(1), SURVEY.copy()
    truth = simulated.COHORT
    for year, age in product(range(2004, 2021), (2, 3)):
        rows, later = survey[survey["year"] == year], survey["year"] == year + 1
        total = simulated.survivors(random, rows["length_cm"] + 0.25, rows[f"age{age}"])
        survey.loc[later, f"age{age + 1}"] *= total / survey.loc[later, f"age{age + 1}"].sum()
    found = capjax.fit_maturation(survey=survey)
    for name, value in truth.items():
        assert abs(found.estimates[name] - value) < 2.5 * found.standard_errors[name]
    assert found.standard_errors["p2"] < 0.3


@pytest.mark.slow
def test_mortality_by_year_is_the_closed_form_and_belongs_to_its_year():
    found = capjax.fit_maturation(mortality="by-year", fix={"p1": 0.6}, **DIAGNOSTICS)
    p1, p2 = found.estimates["p1"], found.estimates["p2"]
    for year, monthly_m in found.mortality[["survey_year", "monthly_m"]].itertuples(index=False):
        unfished, observed = np.transpose([plain(year, age, p1, p2, 0) for age in (2, 3)])
        assert monthly_m == pytest.approx(-np.log(np.mean(observed / unfished)) / 12, abs=1e-6)
    yearly = found.leave_one_out.filter(like="monthly_m_")
    np.testing.assert_array_equal(yearly.isna(), np.eye(15))
    assert (found.leave_one_out["status"] == "converged").all() and found.bootstrap.failed == 0
    assert np.isfinite(found.mohns_rho["monthly_m_2019"])
    assert np.isnan(found.mohns_rho["monthly_m_2020"])
    assert list(found.profile_intervals) == ["p2", "nu"]
    years = found.mortality
    width = 2 * stats.t.ppf(0.975, 30 - 16) * np.sqrt(30 / (30 - 16))
    np.testing.assert_allclose(
        years["upper"] - years["lower"], width * years["standard_error"], 1e-4
    )
    nu = found.parameters.set_index("parameter").loc["nu"]
    exact = nu["estimate"] * np.divide(stats.chi2.interval(0.95, 30 - 16), 30)
    np.testing.assert_allclose([nu["lower"], nu["upper"]], exact, 1e-4)
    assert list(found.bootstrap.intervals) == ["p1", "p2", "nu", "monthly_m"]
    assert "mortality" in found.figures() and "nu comes out too high" in found.warnings[0]


def test_years_beside_a_gap_a_zero_or_an_exclusion_start_no_pair(prepared):
    survey = SURVEY[SURVEY["year"] != 2008]
    survey = survey.assign(age3=survey["age3"].where(survey["year"] != 2012, 0))
    model, record = prepared(cohorts, survey=survey, ages="2-3", exclude_years=2019)
    assert model.labels == [2004, 2005, 2006, 2009, 2010, 2012, 2013, 2014, 2017, 2020]
    assert "Left out age 2 in 2011" in record.warnings[-1]
    assert len(prepared(cohorts, years="2004-2021")[0].labels) == 17


def test_absent_catches_are_named(prepared):
    _, record = prepared(cohorts, catches=CATCHES.query("year != 2010 or age != 3"))
    assert "no row for age 3 in 2010," in record.warnings[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mortality": "by-year", "ages": "2-3"}, "saturated, with 18 parameters for 15 obs"),
        ({"years": "2004-2006", "ages": "2-3"}, "4 parameters for 2 observations"),
        ({"years": "2004,2006"}, "needs fish of age 2 in one year and age 3 in the next"),
        ({"years": "2003-2010"}, "has no 2003"),
        ({"ages": "2,4"}, "two or more ages in a row"),
        ({"ages": "4-7"}, "has no age 6-7"),
        ({"survey": SURVEY[SURVEY["year"] == 2021].drop(columns="year")}, "no column 'year'"),
        ({"catches": CATCHES.assign(catch_oct=5.0)}, "exceeds the survey's fish of age 3 in 2004"),
        ({"catches": CATCHES.assign(year=CATCHES["year"] - 50)}, "no row for the years"),
        ({"staged": "fish.csv"}, "belongs to --method staged"),
        ({"method": "staged", "mortality": "by-year"}, "no use with --method staged"),
        ({"length_mark": "midpoint"}, "a file of your own"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, cause):
    with pytest.raises(capjax.InputError, match=cause):
        capjax.fit_maturation(**options)


def test_one_step_is_a_failure():
    assert capjax.fit_maturation(max_steps=1).status == "failed"
