import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from capjax_fitting import likelihoods

SIZES = st.floats(-4, 6).map(np.exp)
GAMMA = jax.jit(likelihoods.gamma)
CURVATURE = jax.jit(jax.hessian(likelihoods.gamma, 2))
BINOMIAL = jax.jit(jax.value_and_grad(likelihoods.binomial, 2))


@given(SIZES, SIZES, SIZES)
def test_the_gamma_is_scipys(observed, mean, shape):
    expected = -stats.gamma.logpdf(observed, shape, scale=mean / shape)
    np.testing.assert_allclose(GAMMA(observed, mean, shape), expected, rtol=1e-11, atol=1e-11)
    curvature = special.polygamma(1, shape) - 1 / shape
    np.testing.assert_allclose(CURVATURE(observed, mean, shape), curvature, rtol=1e-8)


@given(st.integers(0, 500), st.integers(0, 500), st.floats(-10, 10))
def test_the_binomial_is_scipys(successes, failures, log_odds):
    trials, share = float(successes + failures), special.expit(log_odds)
    nll, slope = BINOMIAL(float(successes), trials, log_odds)
    np.testing.assert_allclose(nll, -stats.binom.logpmf(successes, trials, share), atol=1e-7)
    np.testing.assert_allclose(slope, trials * share - successes, atol=1e-9)


def test_the_binomial_is_finite_where_the_probability_rounds_to_zero():
    np.testing.assert_allclose(BINOMIAL(1.0, 1.0, -2000.0), (2000, -1))
