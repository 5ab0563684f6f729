"""Small-sample and jackknife intervals, against the textbook's and plain refits."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import capjax
from bench import simulated_maturation as simulated
from capjax_fitting import intervals, likelihoods
from capjax_fitting.fit import fit
from capjax_fitting.intervals import Limits, Scatter
from capjax_fitting.problem import Parameter, Problem, Terms
from capjax_fitting.profile import profiles
from capjax_kernels.engine import Plan
from tests.plain.recruitment import hockey_stick
from tests.studies.fit.maturation.test_samples import CATCH, plain_shares

LENGTHS = np.array([13.5, 14.0, 15.5, 14.5, 16.0, 15.0])
SIGMA = Scatter("sigma", 2)
STUDENT = stats.t.interval(0.95, 5, LENGTHS.mean(), stats.sem(LENGTHS))


def terms(values, lengths):
    return Terms(likelihoods.normal(lengths, values["mean"], values["sigma"]))


def fitted(lengths=LENGTHS, **fixed):
    parameters = (Parameter("mean", (10, 20)), Parameter("sigma", (0.2, 3), 1e-6, 1e3, log=True))
    return fit(Problem(terms, lengths, parameters, np.ones(len(lengths))).fixing(fixed))


def ends(result, name):
    return result.parameters.set_index("parameter").loc[name, ["lower", "upper"]].to_numpy(float)


@pytest.fixture(autouse=True)
def _float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("freedom", [1, 2, 5, 27, 1000, 50_000])
def test_the_points_of_chi_squared(freedom):
    expected = stats.chi2.interval(0.95, freedom)
    np.testing.assert_allclose(intervals.chi_squared(freedom), expected, rtol=1e-5)


def test_for_a_normal_sample_the_small_sample_intervals_are_the_exact_ones():
    best = fitted()
    limits = intervals.small_sample(best, len(LENGTHS), SIGMA)
    found = intervals.from_hessian(best, limits)
    np.testing.assert_allclose(found["mean"][2:], STUDENT, rtol=1e-6)
    exact = np.sqrt(6 * LENGTHS.var() / stats.chi2.ppf([0.975, 0.025], 5))
    np.testing.assert_allclose(found["sigma"][2:], exact, rtol=1e-5)
    profile = profiles(best, Plan(1), rise=limits.rise)["mean"]
    np.testing.assert_allclose(profile.interval, STUDENT, rtol=1e-5)


def test_a_known_scatter_needs_no_allowance():
    assert intervals.small_sample(fitted(sigma=1.0), len(LENGTHS), SIGMA) == Limits()


def test_the_jackknife_of_a_mean_is_students_interval():
    found = intervals.jackknife(fitted(), Plan(1), {"mm": lambda values: 10 * values["mean"]})
    np.testing.assert_allclose(found["mean"][2:], STUDENT, rtol=1e-6)
    np.testing.assert_allclose(found["mm"][2:], np.multiply(10, STUDENT), rtol=1e-6)


def test_there_is_no_jackknife_if_a_refit_is_unidentified():
    assert intervals.jackknife(fitted(np.array([14.0, 14, 14, 14, 14, 16])), Plan(1)) is None


def test_catch_lengths_get_the_jackknife_of_plain_least_squares():
    caught = CATCH.pivot(index="year", columns="length_cm", values="number") / simulated.MEASURED
    caught = caught.rename(lambda year: year - 1).reindex_like(plain_shares(1, 14)).fillna(0)

    def least(years):
        def errors(point):
            return (plain_shares(np.exp(point[0]), point[1]) - caught).loc[years].to_numpy().ravel()

        return optimize.least_squares(errors, [-1, 15], xtol=1e-12, ftol=1e-12).x

    without = np.array([least(caught.index.drop(year)) for year in caught.index])
    error = np.sqrt(11 / 12 * np.sum((without - without.mean(axis=0)) ** 2, axis=0))
    low, high = stats.t.interval(0.95, 11, least(caught.index), error)
    found = capjax.fit_maturation(method="catch-lengths")
    np.testing.assert_allclose(ends(found, "p1"), np.exp([low[0], high[0]]), rtol=1e-4)
    np.testing.assert_allclose(ends(found, "p2"), [low[1], high[1]], rtol=1e-5)
    assert found.parameters["standard_error"][1] == pytest.approx(error[1], rel=1e-3)
    assert not any("too narrow" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("options", "method", "narrow"),
    [
        ({"intervals": "asymptotic"}, "Hessian", True),
        ({"profile": True}, "profile", True),
        ({"profile": True, "intervals": "jackknife"}, "jackknife", False),
        ({"years": "2020-2021"}, "Hessian", True),
    ],
)
def test_catch_lengths_warn_only_of_intervals_that_are_too_narrow(options, method, narrow):
    found = capjax.fit_maturation(method="catch-lengths", **options)
    assert set(found.parameters["interval"]) == {method}
    warnings = " ".join(found.warnings)
    assert ("too narrow" in warnings) == narrow
    assert ("and the data have 2." in warnings) == ("years" in options)


def test_the_plateaus_interval_ends_where_the_f_test_rejects():
    ssb = np.array([20.0, 30, 40, 50, 200, 300, 400, 500, 600, 700])
    recruits = np.minimum(ssb, 100) * np.exp(np.random.default_rng(0).normal(0, 0.2, 10))
    found = capjax.fit_recruitment(data=pd.DataFrame({"ssb_kt": ssb, "recruits_billion": recruits}))
    (nll,), _ = hockey_stick(ssb, recruits, np.ones(10))
    assert found.nll == pytest.approx(nll)

    def squares(plateau):
        curves = plateau * np.minimum(ssb / np.linspace(50, 200, 15_001)[:, None], 1)
        return np.sum(np.log(recruits / curves) ** 2, axis=1).min()

    least = squares(found.estimates["plateau_billion"])
    for end in ends(found, "plateau_billion"):
        assert 8 * (squares(end) / least - 1) == pytest.approx(stats.f.ppf(0.95, 1, 8), rel=1e-3)


def test_cohorts_get_profiles_on_their_own_degrees_of_freedom():
    found = capjax.fit_maturation(fix={"monthly_m": 0.02})
    assert found.standard_errors_hold and len(found.residuals) == 30
    assert found.parameters["interval"].tolist() == ["profile", "profile", "fixed", "profile"]
    assert found.limits.rise == pytest.approx(15 * np.log1p(stats.f.ppf(0.95, 1, 28) / 28))
    np.testing.assert_allclose(
        found.limits.factors["nu"], np.divide(stats.chi2.interval(0.95, 28), 30), rtol=1e-5
    )
