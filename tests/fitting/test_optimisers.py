"""Any optax optimiser in the fitter: against closed forms, and against Newton on every model."""

from dataclasses import replace

import numpy as np
import optax
import pytest

from bench.refitted import consumption_problem
from capjax_fitting import iceland, recruitment, refits, search
from capjax_fitting.fit import fit
from capjax_fitting.newton import constrained_newton
from capjax_fitting.problem import Parameter
from capjax_fitting.profile import profiles
from capjax_kernels.engine import Plan
from tests.fitting.lines import DESIGN, N, X, Y, least_squares, problem

OPTIMISERS = {
    "lbfgs": "lbfgs",
    "adam": optax.chain(
        optax.clip_by_global_norm(100.0), optax.adam(optax.cosine_decay_schedule(0.1, 2500))
    ),
    "newton": optax.chain(constrained_newton(), optax.clip(0.5)),
}
SSB = np.geomspace(20, 1000, 16)
RECRUITS = np.minimum(SSB, 150) * np.random.default_rng(0).lognormal(0, 0.4, 16)


def few(problem):
    return replace(problem, starts=4)


@pytest.mark.parametrize("optimiser", OPTIMISERS.values(), ids=OPTIMISERS)
def test_each_finds_the_optimum_inside_on_a_constraint_and_on_a_bound(optimiser):
    inside = fit(few(problem()), optimiser=optimiser)
    *_, sigma = expected = least_squares(np.ones(N))
    np.testing.assert_allclose(inside.estimates, expected, rtol=1e-4)
    covariance = sigma**2 * np.linalg.inv(DESIGN.T @ DESIGN)
    np.testing.assert_allclose(inside.covariance[:2, :2], covariance, rtol=1e-3)

    under = fit(few(problem(ceiling=4.5)), optimiser=optimiser)
    slope = (X - 2) @ (Y - 4.5) / np.sum((X - 2) ** 2)
    np.testing.assert_allclose(under.estimates[:2], [4.5 - 2 * slope, slope], rtol=1e-4)
    assert under.binding.tolist() == [N - 1]

    b = Parameter("b", (0, 1), 0, 1, meaningful=(True, True))
    bound = fit(few(problem(b=b)), optimiser=optimiser)
    np.testing.assert_allclose(bound.estimates[:2], [np.mean(Y - X), 1], rtol=1e-4)
    assert [own.status for own in (inside, under, bound)] == [
        "converged",
        "on_constraint",
        "on_bound",
    ]


def test_an_optimiser_that_stops_short_fails_where_it_stopped():
    found = fit(replace(problem(), starts=1), optimiser=optax.set_to_zero())
    assert found.status == "failed"
    np.testing.assert_allclose(found.estimates, [0, 2, 0.1**0.5])


def test_lbfgs_finds_no_optimum_where_there_is_none():
    for broken, status in (
        (problem(x=np.ones(N)), "unidentified"),
        (problem(y=np.append(Y[1:], np.nan)), "failed"),
        (problem(ceiling=-1.0).fixing({"a": 0, "b": 0}), "failed"),
    ):
        assert fit(few(broken), optimiser="lbfgs").status == status


def test_an_unknown_optimiser_is_refused():
    with pytest.raises(ValueError, match="'newton', 'lbfgs' or an optax"):
        fit(problem(), optimiser="bfgs")


@pytest.mark.tuned
@pytest.mark.slow
def test_lbfgs_gives_newtons_constrained_refits_and_profile():
    held = few(consumption_problem()).fixing({"sigma": 0.08})
    fits = [fit(held, optimiser=name) for name in ("newton", "lbfgs")]
    for refit in (
        lambda own: refits.bootstrap(own, Plan(20)),
        lambda own: refits.peel(own, 6, Plan(1)),
    ):
        newton, lbfgs = map(refit, fits)
        assert lbfgs.failed == 0
        np.testing.assert_allclose(lbfgs.nll, newton.nll, rtol=0, atol=1e-5)
    newton, lbfgs = (profiles(own, Plan(1))["cmax"].interval for own in fits)
    np.testing.assert_allclose(lbfgs, newton, rtol=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        recruitment.problem(recruitment.YearClasses(SSB, RECRUITS)),
        recruitment.problem(recruitment.YearClasses(SSB, RECRUITS, 900.0, curve="beverton-holt")),
        iceland.problem(
            np.arange(1.0, 4), np.outer([9, 6, 4], [50, 70, 90]), np.array([290.0, 450, 500])
        ),
    ],
    ids=["hockey stick", "Beverton-Holt", "Iceland"],
)
def test_lbfgs_gives_newtons_fit(model):
    newton, lbfgs = (fit(few(model), optimiser=name) for name in ("newton", "lbfgs"))
    assert newton.usable and lbfgs.status == newton.status
    np.testing.assert_allclose(lbfgs.estimates, newton.estimates, rtol=1e-4)


@pytest.mark.parametrize(
    "study",
    [
        "consumption",
        "consumption --constraint floor",
        "maturation",
        "maturation --method staged",
        "maturation --method catch-lengths",
        "survival",
    ],
)
@pytest.mark.slow
def test_the_flag_fits_with_lbfgs_to_newtons_optimum(answer, monkeypatch, study):
    used, descent = [], search.descent
    monkeypatch.setattr(search, "descent", lambda own: used.append(own) or descent(own))
    # Profiles would take most of the time, and have a test of their own.
    monkeypatch.setattr("capjax.studies.common.fits.analysis.needs_profile", lambda *_: False)
    flags = "fit", *study.split(), "--starts", 3, "--intervals", "asymptotic"
    newton = answer(*flags)
    assert not used
    lbfgs = answer(*flags, "--optimiser", "lbfgs")
    assert used and lbfgs["status"] == newton["status"]
    assert lbfgs["estimates"] == pytest.approx(newton["estimates"], rel=1e-4)
