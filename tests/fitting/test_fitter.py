"""The fitter on a straight line, whose answers are known in closed form."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

from capjax_fitting import quadratic, refits
from capjax_fitting.derivatives import first_two, isolated
from capjax_fitting.fit import fit
from capjax_fitting.problem import Parameter, ParameterError
from capjax_fitting.profile import profiles
from capjax_kernels.engine import Plan
from tests.fitting.lines import DESIGN, N, X, Y, least_squares, problem

PLAN = Plan(1)


@pytest.fixture(scope="module")
def fitted():
    return fit(problem())


def test_estimates_errors_and_aic_are_those_of_least_squares(fitted):
    *_, sigma = expected = least_squares(np.ones(N))
    np.testing.assert_allclose(fitted.estimates, expected, rtol=1e-5)
    covariance = sigma**2 * np.linalg.inv(DESIGN.T @ DESIGN)
    np.testing.assert_allclose(fitted.covariance[:2, :2], covariance, rtol=1e-4)
    assert fitted.standard_errors[2] == pytest.approx(sigma / np.sqrt(2 * N), rel=1e-4)
    assert fitted.aic == pytest.approx(N * (np.log(2 * np.pi * sigma**2) + 1) + 6)
    assert fitted.regular and [optimum.starts for optimum in fitted.optima] == [32]
    _, error = fitted.derive(lambda values: values["a"] + 3 * values["b"])
    assert error == pytest.approx(np.sqrt([1, 3] @ covariance @ [1, 3]), rel=1e-4)


def test_the_profile_interval_is_the_closed_form(fitted):
    reach = fitted.standard_errors[1] * np.sqrt(N * np.expm1(stats.chi2.ppf(0.95, 1) / N))
    expected = fitted.estimates[1] + np.array([-reach, reach])
    np.testing.assert_allclose(profiles(fitted, PLAN)["b"].interval, expected, rtol=1e-4)


def test_every_kind_of_refit_is_the_weighted_least_squares(fitted):
    plan = Plan(300, seed=4)
    resamples = refits.resamples(fitted, plan)
    assert (resamples.sum(axis=1) == N).all() and abs((resamples == 0).mean() - 0.358) < 0.02
    for found, weights in (
        (refits.bootstrap(fitted, plan), resamples),
        (refits.leave_one_out(fitted, PLAN), 1 - np.eye(N)),
        (peels := refits.peel(fitted, 3, PLAN), peeled := np.tri(N)[[-2, -3, -4]]),
    ):
        np.testing.assert_allclose(found.estimates, [least_squares(w) for w in weights], atol=2e-4)
    rho = np.mean([least_squares(w) / fitted.estimates - 1 for w in peeled], axis=0)
    np.testing.assert_allclose(refits.mohns_rho(fitted, peels), rho, atol=1e-5)


def test_a_fixed_parameter_stays_fixed_in_every_refit():
    held = fit(problem().fixing({"b": 1.7}))
    assert held.values["a"] == pytest.approx(np.mean(Y - 1.7 * X), rel=1e-6)
    assert held.standard_errors[1] == 0 and held.aic == pytest.approx(2 * held.nll + 4)
    assert list(profiles(held, PLAN)) == ["a", "sigma"]
    for found in (refits.bootstrap(held, Plan(50)), refits.peel(held, 2, PLAN)):
        assert (found.estimates[:, 1] == 1.7).all()


def test_a_binding_constraint_is_met_and_named():
    bound = fit(problem(ceiling=4.5))
    slope = (X - 2) @ (Y - 4.5) / np.sum((X - 2) ** 2)
    np.testing.assert_allclose(bound.estimates[:2], [4.5 - 2 * slope, slope], rtol=1e-6)
    assert (bound.status, bound.binding.tolist(), bound.regular) == (
        "on_constraint",
        [N - 1],
        False,
    )


@pytest.mark.parametrize(("meaningful", "status"), [(True, "on_bound"), (False, "unidentified")])
def test_a_bound_is_an_optimum_only_if_it_means_something(meaningful, status):
    bound = fit(problem(b=Parameter("b", (0, 1), 0, 1, meaningful=(True, meaningful))))
    assert (bound.status, bound.values["b"]) == (status, 1)
    assert np.isnan(bound.standard_errors[1])


@pytest.mark.parametrize(
    ("broken", "status"),
    [
        (problem(x=np.ones(N)), "unidentified"),
        (problem(y=1 + X), "unidentified"),
        (problem(y=np.append(Y[1:], np.nan)), "failed"),
        (replace(problem(), max_steps=1), "failed"),
    ],
    ids=["collinear", "no residual", "NaN", "one step"],
)
def test_what_has_no_optimum_is_never_called_converged(broken, status):
    assert fit(broken).status == status


def test_failed_refits_are_counted(fitted):
    hurried = replace(fitted, problem=replace(fitted.problem, max_steps=1))
    found = refits.bootstrap(hurried, Plan(40))
    assert found.failed == np.isnan(found.estimates).all(axis=1).sum() > 30
    assert len(found.estimates) == 40


@pytest.mark.parametrize(("errors", "unbounded"), [(3, ()), (1, ("b",))])
def test_a_probed_parameter_is_unbounded_if_a_limit_fits_nearly_as_well(fitted, errors, unbounded):
    lower = fitted.values["b"] - errors * fitted.standard_errors[1]
    found = fit(problem(b=Parameter("b", (2, 4), lower, 10, probed=True)))
    assert (found.status, found.unbounded, found.regular) == ("converged", unbounded, not unbounded)


def test_a_refit_on_a_ridge_is_unidentified_unless_the_parameter_is_its_units_own():
    lone = np.eye(N)[-1]
    found = refits.leave_one_out(fit(problem(x=lone)), PLAN)
    np.testing.assert_array_equal(found.escaped, lone)
    found = refits.leave_one_out(fit(problem(x=lone, b=Parameter("b", (0, 4), unit=N - 1))), PLAN)
    assert not found.escaped.any()
    np.testing.assert_array_equal(np.isnan(found.estimates[:, 1]), lone)


@pytest.mark.parametrize("suffices", [False, True])
def test_an_exact_guess_leaves_nothing_to_search_for(suffices):
    def guess(data, weights):
        return np.array([least_squares(row) for row in weights])

    found = fit(replace(problem(), max_steps=1, guess=guess, guess_suffices=suffices))
    assert found.status == "converged"
    assert refits.bootstrap(found, Plan(40)).failed == refits.peel(found, 2, PLAN).failed == 0


def test_unknown_names_and_values_out_of_bounds_are_refused():
    with pytest.raises(ParameterError, match="no parameter 'c'; use a, b, sigma"):
        problem().fixing({"c": 1})
    with pytest.raises(ParameterError, match="sigma must be from 1e-09"):
        problem().starting({"sigma": -1})


@pytest.mark.parametrize("seed", range(20))
def test_quadratic_programmes_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    root, gradient = random.normal(size=(5, 3)), 5 * random.normal(size=3)
    hessian, normals, slack = root.T @ root, random.normal(size=(8, 3)), random.uniform(size=8)
    step, _ = jax.jit(quadratic.minimise)(hessian, gradient, slack, normals, np.zeros(8))
    expected = optimize.minimize(
        lambda d: gradient @ d + d @ hessian @ d / 2,
        np.zeros(3),
        constraints={"type": "ineq", "fun": lambda d: slack + normals @ d},
        tol=1e-12,
    )
    np.testing.assert_allclose(step, expected.x, atol=1e-3)


@pytest.mark.parametrize("size", [3, 6])
def test_derivatives_through_an_isolated_part_are_jaxs_own(size):
    def part(pair, data):
        return jnp.sin(pair[0] * data) * pair[1] ** 2

    def whole(inner):
        return lambda x: jnp.sum(inner(jnp.exp(x[:2]), X) ** 2) * x[2:].prod()

    x = jnp.linspace(0.3, 0.9, size)
    _, slope, curvature = jax.jit(lambda x: first_two(whole(isolated(part)), x))(x)
    np.testing.assert_allclose(slope, jax.jit(jax.grad(whole(part)))(x))
    np.testing.assert_allclose(curvature, jax.jit(jax.hessian(whole(part)))(x), atol=1e-12)
