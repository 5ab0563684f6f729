"""A user's own model: the manual's page of code, and functions that read what changes."""

import re
from dataclasses import replace
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy import optimize, stats

from capjax_fitting import likelihoods, refits
from capjax_fitting.fit import fit
from capjax_fitting.problem import Parameter, Problem, Terms
from capjax_kernels.engine import Plan

MANUAL = Path(__file__).parents[2] / "docs" / "extending.md"
SHIFT, CEILING = 0.0, 100.0
VALUES = np.array([1.0, 2.0, 6.0])


def test_the_manuals_page_gives_scipys_answers_without_x64():
    (code,) = re.findall(r"## A fit\n.*?```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    page = {"__name__": "page"}
    with jax.enable_x64(False):
        exec(code, page)
        assert not jax.enable_x64.value
        derived, _ = page["best"].derive(lambda values: values["k"] / 3)
    ages, logs, best = page["ages"], np.log(page["lengths"]), page["best"]
    assert derived == pytest.approx(best.values["k"] / 3, rel=1e-14)

    def given(k, weights):
        """At a given k, log(l_inf) is a mean and sigma a standard deviation."""
        rest = logs - np.log(-np.expm1(-k * ages))
        mean = np.average(rest, weights=weights)
        return [np.exp(mean), k, np.sqrt(np.average((rest - mean) ** 2, weights=weights))]

    def plain(weights):
        found = optimize.minimize_scalar(lambda k: given(k, weights)[2], (0.4, 0.8), tol=1e-10)
        return given(found.x, weights)

    _, k, sigma = expected = plain(None)
    for own in (best, page["by_adam"]):
        assert own.status == "converged"
        np.testing.assert_allclose(own.estimates, expected, rtol=1e-4)
    assert sum(optimum.starts for optimum in best.optima) == 32

    def rise(k):
        return 40 * np.log(given(k, None)[2] / sigma) - stats.chi2.ppf(0.95, 1)

    ends = optimize.brentq(rise, 0.1, k), optimize.brentq(rise, k, 3)
    np.testing.assert_allclose(page["interval"], ends, rtol=1e-4)
    weights = refits.resamples(best, Plan(30, seed=1))
    np.testing.assert_allclose(
        page["resampled"].estimates[:30], list(map(plain, weights)), rtol=1e-3
    )


def shifted(values, data):
    mean = values["mean"]
    return Terms(likelihoods.normal(data + SHIFT, mean, 1.0), jnp.full(3, CEILING - mean))


def mean_of(terms):
    return Problem(terms, VALUES, (Parameter("mean", (0, 10)),), np.ones(3), starts=2)


@pytest.mark.parametrize("optimiser", ["newton", "lbfgs"])
def test_a_changed_global_changes_the_likelihood_and_the_constraint(monkeypatch, optimiser):
    problem = replace(mean_of(shifted), optimiser=optimiser)
    first = fit(problem)
    monkeypatch.setitem(globals(), "SHIFT", 10.0)
    monkeypatch.setitem(globals(), "CEILING", 13.5)
    assert [first.values["mean"], fit(problem).values["mean"]] == pytest.approx([3, 13])
    without = refits.leave_one_out(first, Plan(1)).estimates[:, 0]
    np.testing.assert_allclose(without, [13.5, 13.5, 11.5], atol=1e-4)


def test_a_closures_array_that_changes_in_place_changes_the_fit_and_what_is_derived():
    shift = np.zeros(3)
    problem = mean_of(lambda values, data: Terms((data + shift - values["mean"]) ** 2))

    def derived(values):
        return jnp.sum(values["mean"] + shift)

    assert fit(problem).derive(derived)[0] == pytest.approx(9)
    shift[0] = 3
    assert fit(problem).derive(derived)[0] == pytest.approx(15)


def test_a_schedule_that_reads_a_changed_value_takes_effect():
    rate = [0.0]
    problem = replace(mean_of(shifted), optimiser=optax.sgd(lambda _: rate[0]))
    assert fit(problem).status == "failed"
    rate[0] = 0.03
    assert fit(problem).values["mean"] == pytest.approx(3, abs=1e-4)
