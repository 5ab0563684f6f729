import numpy as np
import pytest

from capjax_fitting.diagnostics import Diagnostics, diagnose, grade


def autoregressive(rho, shape, seed=0):
    draws = np.random.default_rng(seed).normal(size=shape)
    for step in range(1, shape[1]):
        draws[:, step] = rho * draws[:, step - 1] + np.sqrt(1 - rho**2) * draws[:, step]
    return draws


@pytest.mark.parametrize("rho", [-0.3, 0, 0.8])
def test_the_effective_size_of_an_autoregression_is_the_known_one(rho):
    found = diagnose(autoregressive(rho, (4, 2000, 20)))
    assert found.ess_bulk.mean() == pytest.approx(8000 * (1 - rho) / (1 + rho), rel=0.05)
    assert found.rhat.max() < 1.02


@pytest.mark.parametrize("shape", [(4, 500), (3, 101)])
def test_the_diagnostics_are_those_of_arviz(shape):
    arviz = pytest.importorskip("arviz")
    slow, chain = autoregressive(0.7, shape), np.arange(shape[0])[:, None]
    kinds = [slow, np.exp(5 * slow), slow.round(), slow + chain / 3, slow * (1 + chain)]
    kinds.append(autoregressive(-0.5, shape))
    found = diagnose(np.stack(kinds, axis=2))
    assert found.rhat == pytest.approx([float(arviz.rhat(own)) for own in kinds])
    assert found.ess_bulk == pytest.approx([float(arviz.ess(own)) for own in kinds], rel=0.01)
    tails = [float(arviz.ess(own, method="tail")) for own in kinds]
    assert found.ess_tail == pytest.approx(tails, rel=0.01)


def test_draws_that_are_stuck_broken_or_too_few_fail_without_spoiling_the_others():
    draws = autoregressive(0, (4, 500, 4))
    draws[..., 1], draws[0, 0, 2], draws[..., 3] = 7, np.nan, np.arange(4)[:, None]
    found = diagnose(draws)
    assert np.isnan(found.rhat).tolist() == [False, True, True, False]
    passed = [grade(diagnose(draws[..., [own]]), 0, 2000).ok for own in range(4)]
    assert passed == [True, False, False, False]
    assert not grade(diagnose(draws[:, :3, :1]), 0, 12).ok


@pytest.mark.parametrize(
    ("rhat", "bulk", "tail", "divergences", "ok"),
    [
        (1.009, 401, 401, 5, True),
        (1.011, 900, 900, 0, False),
        (1.0, 399, 900, 0, False),
        (1.0, 900, 399, 0, False),
        (1.0, 900, 900, 6, False),
    ],
)
def test_the_worst_quantity_decides_the_grade(rhat, bulk, tail, divergences, ok):
    found = Diagnostics(*np.array([[1, rhat], [999, bulk], [999, tail]]))
    assert grade(found, divergences, 1000).ok == ok
