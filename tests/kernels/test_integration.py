"""The lattice and the integrated risk, against integrals that are known or done by quadrature."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

from capjax_kernels import forecast as barents
from capjax_kernels.engine import Plan, collect
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.feeding import Feeding
from capjax_kernels.integrated_quota import largest_safe_catch
from capjax_kernels.integration import Integral, below, mean_risks, spread_due_to
from capjax_kernels.lattice import Lattice, multipliers
from capjax_kernels.stream import Stream
from tests.plain.barents import season


@pytest.fixture(autouse=True, scope="module")
def traced_once(strict_float64):
    with as_one_call():
        yield


ORDER = multipliers({"share": 1}, {"error": 3})


def draws(order, stream):
    lattice = Lattice.on(stream, order)
    return lattice.uniform("share"), lattice.normal("error", (3,))


def normal_risk(spreads, catch, stream):
    """A stock of 1,000 with three normal errors, of which one is integrated. 200 must be left."""
    drawn = spreads[1] * stream.normal("error") + spreads[2] * stream.normal("other")
    return below(200 + catch, 1000 + drawn, spreads[0])


def normal(*spreads):
    return Integral(
        normal_risk, np.array(spreads, float), multipliers({}, {"error": 1, "other": 1})
    )


def test_a_lattice_has_one_point_in_each_stratum_and_the_right_distributions():
    share, errors = collect(draws, ORDER, Plan(4096, seed=3))
    # The tent map folds two strata into one.
    assert set(np.bincount((share * 2048).astype(int))) == {2}
    np.testing.assert_allclose(errors.mean(axis=0), 0, atol=2e-3)
    np.testing.assert_allclose(np.cov(errors.T), np.eye(3), atol=0.02)
    # Independent draws would be about 0.013 from the normal.
    assert max(stats.kstest(column, "norm").statistic for column in errors.T) < 0.01


def test_the_mean_risks_are_normal_tails():
    catches = np.linspace(300, 900, 40)
    found = mean_risks(normal(120, 80, 40), catches, Plan(8192))[0]
    spread = np.linalg.norm([120, 80, 40])
    np.testing.assert_allclose(found, stats.norm.cdf(200 + catches, 1000, spread), atol=3e-4)


@pytest.mark.parametrize("spreads", [(120, 80, 40), (0, 80, 40), (300, 0, 0), (600, 10, 0)])
def test_the_quota_is_the_normal_quantile(spreads):
    exact = stats.norm.ppf(0.05, 800, np.linalg.norm(spreads))
    quota = largest_safe_catch(normal(*spreads), 0.05, 100, Plan(2**17))
    assert quota.catch == pytest.approx(max(exact - 0.5, 0), abs=0.5 + 3 * quota.standard_error)
    assert quota.risks[quota.catch + 1] > 0.05 and quota.standard_error < 0.3
    tail = stats.norm.cdf(np.arange(800), 800, np.linalg.norm(spreads))
    np.testing.assert_allclose(quota.risks[:800], tail, atol=0.005)


def test_a_certain_stock_gives_all_that_is_spare():
    quota = largest_safe_catch(normal(0, 0, 0), 0.05, 5000, Plan(100))
    assert (quota.catch, quota.standard_error) == (800, 0)


@pytest.mark.parametrize("spreads", [(30, 150, 100), (0, 150, 100)])
def test_the_stated_error_is_the_spread_over_seeds(spreads):
    quotas = [largest_safe_catch(normal(*spreads), 0.05, 900, Plan(4096, s)) for s in range(60)]
    unrounded = [np.interp(0.05, each.risks, np.arange(len(each.risks))) for each in quotas]
    stated = np.sqrt(np.mean([each.standard_error**2 for each in quotas]))
    assert np.std(unrounded, ddof=1) == pytest.approx(stated, rel=0.3)
    exact = stats.norm.ppf(0.05, 800, np.linalg.norm(spreads))
    assert np.mean(unrounded) == pytest.approx(exact, abs=4 * stated / np.sqrt(60))


def test_the_spread_due_to_one_draw_is_that_of_its_conditional_risk():
    errors = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    given = stats.norm.cdf(700, 800 + 50 * errors, np.hypot(120, 40))
    found = spread_due_to("error", normal(120, 50, 40), 700, Plan(100_000))
    assert found == pytest.approx(given.std(), rel=0.08)


@pytest.mark.parametrize("response", [2, 3])
def test_the_barents_risk_is_the_tail_below_the_plain_seasons_root(response):
    mortalities, taken = np.array([-0.3, 0.4, 1.5]), np.array([10.0, 0, 25])
    winter, cod = np.array([20.0, 5, 0]), np.array([[1.1, 1.0, 0.8]])
    evenly = np.ones((3, 6)) / 6
    forecast = barents.Forecast(
        barents.Survey(np.array([[500.0, 700]]), np.array([0.2, 0.3])),
        mortalities,
        barents.Predators(cod, np.zeros((1, 3, 1)), np.zeros(1)),
        Feeding(np.array([0.15]), np.array([0.03]), response),
        barents.Fishery(evenly * [[0], [0.3], [0.7]], taken, evenly * winter[:, None], 6 * evenly),
        np.float64(200),
    )
    catches = np.r_[taken, winter + 90 * np.array([0, 0.3, 0.7])] / 1000

    def needed(z):
        return 1000 * optimize.brentq(
            lambda mt: season(mt, z / 12, catches, cod[0], 0.15, 0.03, response).ssb - 0.2, 0.2, 5
        )

    expected = stats.norm.cdf(list(map(needed, mortalities)), 1200, np.hypot(100, 210)).mean()
    risk = jax.jit(barents.risk)
    assert risk(forecast, 90.0, Stream.of(0, 0)) == pytest.approx(expected, rel=1e-7)
    slope = jax.jit(jax.grad(barents.risk, 1))(forecast, jnp.asarray(90.0), Stream.of(0, 0))
    ends = [risk(forecast, catch, Stream.of(0, 0)) for catch in (89.9, 90.1)]
    assert float(slope) == pytest.approx(float(ends[1] - ends[0]) / 0.2, rel=1e-4)
