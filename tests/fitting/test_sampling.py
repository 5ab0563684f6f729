"""The sampler, on a badly scaled and correlated normal distribution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capjax_fitting.diagnostics import diagnose
from capjax_fitting.sampling import Sampler, sample
from capjax_fitting.whitening import windows
from capjax_kernels.engine import Plan

MEAN, SD = np.array([1.0, -2.0, 0.0]), np.array([0.02, 1.0, 8.0])
CORRELATION = np.array([[1, 0.95, 0], [0.95, 1, 0.2], [0, 0.2, 1]])
DATA = MEAN, np.linalg.inv(CORRELATION * np.outer(SD, SD))
STARTS = np.random.default_rng(0).normal(size=(4, 3))


def normal(position, data):
    mean, precision = data
    return -(position - mean) @ precision @ (position - mean) / 2


def test_it_finds_the_moments_and_learns_the_correlations():
    found = sample(normal, DATA, STARTS, Sampler(draws=2000))
    pooled = np.concatenate(found.positions)
    assert (pooled.mean(axis=0) - MEAN) / SD == pytest.approx(0, abs=0.05)
    assert pooled.std(axis=0) == pytest.approx(SD, rel=0.04)
    assert np.corrcoef(pooled.T) == pytest.approx(CORRELATION, abs=0.04)
    assert diagnose(found.positions).rhat.max() < 1.01 and not found.divergent.any()
    # With a unit mass matrix a transition would take about a thousand steps.
    assert found.steps.mean() < 8 and 0.7 < found.acceptance.mean() < 0.95


def test_the_seed_decides_the_draws_and_a_longer_run_continues_a_shorter():
    short, long, other = (
        sample(normal, DATA, STARTS, Sampler(draws=draws), Plan(1, seed=seed)).positions
        for draws, seed in ((30, 1), (60, 1), (30, 2))
    )
    assert np.array_equal(short, long[:, :30]) and not np.isin(short, other).any()
    assert len(np.unique(short[:, -1, 0])) == 4


def test_thinning_keeps_the_same_arrays_and_counts_every_transition():
    plain, thinned = (sample(normal, DATA, STARTS, Sampler(100, thin=thin)) for thin in (1, 10))
    assert [own.shape for own in plain] == [own.shape for own in thinned]
    assert np.array_equal(plain.positions[:, 9], thinned.positions[:, 0])
    assert np.array_equal(plain.steps[:, :10].sum(axis=1), thinned.steps[:, 0])


def test_a_start_without_a_density_is_refused():
    with pytest.raises(ValueError, match="not finite at the start"):
        sample(normal, (np.full(3, np.nan), DATA[1]), STARTS, Sampler(draws=25))


@given(st.integers(3, 4000))
def test_the_windows_fill_the_warm_up(stretches):
    lengths = windows(stretches)
    assert sum(lengths) == stretches and lengths[:-1] == sorted(lengths[:-1])
