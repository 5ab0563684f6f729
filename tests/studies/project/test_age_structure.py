"""The age-structured kernel and yield per recruit."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from capjax_kernels import age_structure as kernel
from capjax_kernels.projection import Projection, Targets, project
from capjax_kernels.yield_per_recruit import per_recruit, reference_points
from tests.plain import projection as plain

AGES = np.arange(1.0, 11)
WEIGHT = 5 * (1 - np.exp(-0.25 * AGES)) ** 3
SCHEDULE = kernel.Schedule(
    m=0.2 + 0.3 / AGES,
    selectivity=1 / (1 + np.exp(3 - AGES)),
    maturity=(AGES > 3) * 1.0,
    stock_weight=WEIGHT,
    catch_weight=WEIGHT,
    landed_weight=WEIGHT,
    f_before_spawning=np.full(10, 0.25),
    m_before_spawning=np.full(10, 0.5),
)


@pytest.fixture(autouse=True, scope="module")
def float64():
    with jax.enable_x64(True):
        yield


@jax.jit
def solved(catch, m):
    def f(target):
        return kernel.f_for(target, lambda f: kernel.baranov(f, m).caught, jnp.asarray(10.0))

    return f(catch), jax.grad(lambda target: f(target).rate)(catch)


@given(st.floats(0, 9.9), st.floats(0, 3))
def test_the_f_of_a_catch_is_found_with_its_exact_derivative(f, m):
    m += 1e-3
    (found, capped), slope = solved(plain.caught(f, m), m)
    assert not capped and found == pytest.approx(f, abs=1e-8)
    rise = (plain.caught(f + 1e-5, m) - plain.caught(f - 1e-5, m)) / 2e-5
    assert slope == pytest.approx(1 / rise, rel=1e-4)


def test_a_catch_beyond_the_stock_is_capped():
    (found, capped), slope = solved(np.float64(1.5), 0.2)
    assert (found, capped, slope) == (10, True, 0)
    assert kernel.mid_year_catch(np.float64(5), np.float64(0), 0.9) == pytest.approx((0.9, 0))


def test_the_catch_equations_worked_by_hand():
    assert kernel.baranov(np.log(2), np.log(2)) == pytest.approx((0.375, 0.25))
    assert kernel.fates(np.log(2), np.log(4), "pope") == pytest.approx((0.25, 0.125))
    assert jax.grad(lambda f: kernel.baranov(f, 0.0).caught)(0.0) == 1
    assert kernel.grow_older([1, 2, 4], 9, plus_group=True) == (9, 1, 6)
    assert kernel.grow_older([1, 2, 4], 9, plus_group=False) == (9, 1, 2)


def test_reference_points_agree_with_scipy():
    inputs = SCHEDULE.selectivity, SCHEDULE.m, WEIGHT
    best = minimize_scalar(lambda f: -plain.yield_per_recruit(f, *inputs, 400), (0.1, 0.3))
    f01, fmax = reference_points(SCHEDULE)
    assert f01 == pytest.approx(plain.f01(*inputs), rel=1e-6)
    assert fmax == pytest.approx(best.x, rel=1e-5)


def test_fish_that_do_not_grow_have_no_fmax():
    f01, fmax = reference_points(replace(SCHEDULE, landed_weight=np.ones(10)))
    assert f01 > 0 and np.isnan(fmax)


def test_f01_can_be_differentiated():
    def f01(factor):
        return reference_points(replace(SCHEDULE, m=factor * SCHEDULE.m)).f01

    np.testing.assert_allclose(
        jax.jit(jax.grad(f01))(1.0), (f01(1.0001) - f01(0.9999)) / 2e-4, 1e-5
    )


@pytest.mark.parametrize(("equation", "plus_group"), [("baranov", True), ("pope", False)])
def test_a_long_projection_in_float32_settles_at_the_yield_per_recruit(equation, plus_group):
    schedule = replace(SCHEDULE, equation=equation, plus_group=plus_group)
    projection = Projection(np.ones(10), np.zeros(10), schedule.m, np.full(60, 7.0), schedule, 3.0)
    inputs = projection, Targets(np.full(60, 0.3), np.zeros(60, bool))
    single = jax.tree.map(lambda x: x if np.asarray(x).dtype == bool else np.float32(x), inputs)
    years, expected = jax.jit(project)(*single), jax.jit(per_recruit)(schedule, 0.3)
    assert years.catch.dtype == np.float32
    np.testing.assert_allclose(years.catch[-1], 7 * expected.catch, rtol=1e-5)
    np.testing.assert_allclose(years.ssb[-1], 7 * expected.ssb, rtol=1e-5)
