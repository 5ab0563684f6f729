"""Posteriors of a straight line with a fixed intercept, which are known in closed form.

Under flat priors on the slope and log(sigma), the slope is Student's t about its least squares
value, and the residual sum of squares over sigma squared is chi-squared.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from capjax_fitting import posterior as sampled
from capjax_fitting.fit import fit
from capjax_fitting.posterior import Chains, posterior
from capjax_fitting.priors import LogUniform, Uniform
from capjax_fitting.problem import Parameter, ParameterError
from capjax_fitting.sampling import Samples
from capjax_kernels.engine import Plan
from tests.fitting import lines
from tests.fitting.lines import N, X, Y

FLAT = {"b": Uniform(-50, 50), "sigma": LogUniform(1e-3, 1e2)}
SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
BRIEF = Chains(warmup=150, thin=1)

# With so few points, a wrong Jacobian of log(sigma) would show in the degrees of freedom.
KEPT = np.arange(N) % 3 == 1
FREEDOM = KEPT.sum() - 1
(BEST,), (SQUARES,), *_ = np.linalg.lstsq(X[KEPT, None], Y[KEPT] - 1)
SLOPE = stats.t(FREEDOM, BEST, np.sqrt(SQUARES / FREEDOM / (X[KEPT] @ X[KEPT])))


def fitted(**changes):
    problem = replace(lines.problem(**changes), weights=1.0 * KEPT)
    return fit(problem.fixing({"a": 1}).with_priors(FLAT))


def assert_follows(values, cdf, size):
    """The true share below each quantile, within four errors at this effective sample size."""
    errors = cdf(np.quantile(values, SHARES)) - SHARES
    np.testing.assert_array_less(np.abs(errors), 4 * np.sqrt(SHARES * (1 - SHARES) / size))


@pytest.mark.slow
def test_a_regression_gives_students_t_and_chi_squared():
    found = posterior(fitted(), Plan(3999), {"twice_a": lambda v: 2 * v["a"]}, BRIEF)
    size = found.grade.min_ess
    assert found.grade.ok and size > 1000 and not found.stopped.any()
    assert found.values["b"].shape == (4, 1000) and found.constants == {"a": 1, "twice_a": 2}
    assert_follows(found.values["b"], SLOPE.cdf, size)
    assert_follows(SQUARES / found.values["sigma"] ** 2, stats.chi2(FREEDOM).cdf, size)


@pytest.mark.slow
def test_a_bound_and_a_constraint_truncate_it_and_a_stop_is_no_divergence():
    """The ceiling holds at the last point that counts, so it limits the slope from above."""
    lower, upper = SLOPE.ppf([0.3, 0.9]).tolist()
    slope = Parameter("b", (0, 4), lower, meaningful=(True, False))
    found = posterior(fitted(ceiling=1 + upper * X[KEPT][-1], b=slope), Plan(4000), chains=BRIEF)
    assert found.grade.ok and found.stopped.sum() > 400 and not found.divergent.any()
    assert lower <= found.values["b"].min() and found.values["b"].max() <= upper
    assert_follows(found.values["b"], lambda b: (SLOPE.cdf(b) - 0.3) / 0.6, found.grade.min_ess)


@pytest.mark.parametrize(
    ("chains", "enough", "tried", "stable"),
    [
        (Chains(), 0.9, [0.8, 0.95, 0.95], True),
        (Chains(), 1, [0.8, 0.95, 0.99, 0.99], False),
        (Chains(thin=2), 0.9, [0.8, 0.95], True),
        (Chains(acceptance=0.8), 0.9, [0.8, 0.8], False),
    ],
)
def test_divergences_raise_the_acceptance_unless_it_is_given(
    monkeypatch, chains, enough, tried, stable
):
    runs = []

    def sample(log_density, density, starts, sampler, plan):
        runs.append(sampler.acceptance)
        positions = np.random.default_rng(0).normal(size=(4, sampler.draws, 2))
        stops = np.ones(positions.shape[:2], int)
        return Samples(positions, None, stops + (sampler.acceptance < enough), stops, *[None] * 3)

    monkeypatch.setattr(sampled, "sample", sample)
    found = posterior(fitted(), Plan(2000), chains=chains)
    assert runs == tried and found.acceptance == tried[-1] and found.grade.stable == stable


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (lines.problem().fixing({"a": 1, "b": 2, "sigma": 1}), "every parameter is fixed"),
        (lines.problem(b=Parameter("b", (0, 4), prior=Uniform(3, 1))), "prior of b is no distr"),
        (
            lines.problem(ceiling=-1e3).fixing({"a": 1}).with_priors(FLAT),
            "no values that the priors allow",
        ),
    ],
)
def test_a_posterior_that_does_not_exist_is_refused(problem, cause):
    with pytest.raises(ParameterError, match=cause):
        posterior(fit(problem), Plan(100))
