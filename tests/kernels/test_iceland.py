"""The kernel against a plain implementation, SciPy and the distributions that it draws from."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from capjax_kernels import iceland
from capjax_kernels.engine import Plan, collect
from capjax_kernels.feeding import Feeding
from tests.plain import iceland as plain
from tests.support import central_differences

ROUTE = iceland.Route(
    np.array([[0.1, 0, 0], [0.1, 0.3, 0], [0, 0.2, 0.1], [0, 0, 0.2]]),
    np.array([[0.4, 0], [0.9, 0.3], [1, 0.5], [0, 0.1]]),
)
APPETITE = np.array([[90.0, 20, 30], [5, 15, 20], [10, 25, 25]])
CHALF = np.array([[100.0, 50, 80], [200, 60, 10], [30, 90, 150]])


@pytest.fixture(autouse=True, scope="module")
def strict():
    with jax.enable_x64(True), jax.numpy_dtype_promotion("strict"):
        yield


def world(biomass, appetite):
    feeding = tuple(
        tuple(Feeding(appetite[kind, area], float(CHALF[kind, area]), 2) for kind in range(3))
        for area in range(3)
    )
    return iceland.World(biomass, feeding)


@jax.jit
def migrate(biomass, appetite, route, catch):
    return iceland.migrate(world(biomass, appetite), route, catch)


@jax.jit
@jax.value_and_grad
def critical(x):
    projection = iceland.Projection(None, ROUTE, None, taken=30.0, blim=114.0)
    return iceland.critical_catch(projection, world(x[0], x[1] * APPETITE))


def plain_critical(x):
    def surplus(catch):
        return plain.season(x[0], 30 + catch, *ROUTE, x[1] * APPETITE, CHALF)[0][-1] - 114

    return optimize.brentq(surplus, 0, x[0], xtol=1e-12) if surplus(0) > 0 else surplus(0)


@given(st.floats(0, 3000), st.floats(0, 2000), st.floats(0, 10), st.integers(0, 1000))
def test_a_season_matches_the_plain_one_and_loses_no_fish(biomass, catch, hunger, seed):
    random = np.random.default_rng(seed)
    route = iceland.Route(random.dirichlet(np.ones(12)).reshape(4, 3), random.random((4, 2)))
    found = migrate(np.float64(biomass), hunger * APPETITE, route, catch)
    path, eaten = plain.season(biomass, catch, *route, hunger * APPETITE, CHALF)
    np.testing.assert_allclose(found.biomass, path, atol=1e-9)
    np.testing.assert_allclose(found.eaten, eaten, atol=1e-9)
    assert float(found.ssb) == pytest.approx(biomass - catch - eaten.sum(), abs=1e-9)
    assert migrate(np.float64(biomass), hunger * APPETITE, route, catch + 1).ssb <= found.ssb + 1e-9


@pytest.mark.parametrize("x", [(900, 1), (5000, 2), (400, 0.5), (200, 1), (0, 1)], ids=str)
def test_the_critical_catch_and_its_gradient_match_scipy(x):
    value, gradient = critical(np.array(x, float))
    assert float(value) == pytest.approx(plain_critical(x), abs=1e-6)
    assert np.isfinite(gradient).all()
    if x[0]:
        np.testing.assert_allclose(gradient, central_differences(plain_critical, x), rtol=1e-5)


def drawn(projection, stream):
    found = iceland.draw(projection, stream)
    return found.biomass, found.feeding


def projection(**changes):
    ends = np.array([0.5, 1.5])[:, None, None]
    predation = iceland.Predation(np.ones((1, 3, 3)), ends * APPETITE, ends * CHALF)
    assessment = iceland.Assessment(np.array([[100.0, 10], [200, 20]]), np.zeros(2), -5.0)
    return iceland.Projection(assessment, ROUTE, replace(predation, **changes), 0.0, 114.0)


@pytest.mark.parametrize(
    ("normal", "law"), [(False, stats.uniform(0.5, 1)), (True, stats.norm(1, 12**-0.5))]
)
def test_feeding_is_drawn_for_each_predator_and_area(normal, law):
    biomass, feeding = collect(drawn, projection(normal=normal), Plan(20_000))
    assert set(biomass) == {105, 215}
    cmax = [feeding[0][kind].cmax / APPETITE[kind, 0] for kind in range(3)]
    chalf = [feeding[area][0].chalf / CHALF[0, area] for area in range(3)]
    for values in (*cmax, *chalf):
        assert values.min() >= 0 and stats.kstest(values, law.cdf).pvalue > 1e-3
    np.testing.assert_allclose(np.corrcoef([*cmax, *chalf]), np.eye(6), atol=0.03)
    np.testing.assert_allclose(feeding[2][1].cmax / APPETITE[1, 2], cmax[1], atol=1e-12)
    np.testing.assert_allclose(feeding[2][1].chalf / CHALF[1, 2], chalf[2], atol=1e-12)


def test_predators_that_share_chalf_are_pooled_and_come_from_one_year_in_float32():
    years = np.stack([APPETITE, 3 * APPETITE, CHALF])
    inputs = projection(biomass=years, cmax=np.ones((2, 3, 3)), chalf=np.ones((2, 1, 3)))
    _, feeding = collect(drawn, inputs, Plan(20_000, dtype=np.float32))
    meals = np.column_stack([pooled.cmax for (pooled,) in feeding])
    rows, counts = np.unique(meals, axis=0, return_counts=True)
    np.testing.assert_array_equal(rows, years.sum(axis=1))
    assert meals.dtype == np.float32 and stats.chisquare(counts).pvalue > 1e-3
    single = jax.tree.map(np.float32, (500, APPETITE, ROUTE, 100))
    assert {leaf.dtype.name for leaf in migrate.eval_shape(*single)} == {"float32"}
