from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capjax_kernels import quota, season
from capjax_kernels.feeding import Feeding, intake
from tests.plain import barents as plain_barents
from tests.support import central_differences

SHARES = np.array([0.02, 0.01, 0.0, 0.1, 0.27, 0.6])
MONTHLY = np.array([1.0, 0.95, 0.9])


@partial(jax.jit, static_argnames=("response", "floor", "timing"))
def ours(x, response=3, floor=True, timing="spread"):
    biomass, m, catch, ability, cmax, chalf = x
    catches = catch * SHARES.astype(x.dtype)
    autumn = season.autumn(biomass, m, catches[:3], floor=floor)
    schedule, feeding = season.schedule(catches[3:], timing), Feeding(cmax, chalf, response)
    cod = ability * MONTHLY.astype(x.dtype)
    return autumn, season.winter(autumn.end, schedule, cod, feeding, floor=floor)


def plain(x, response=3, floor=True, timing="spread"):
    biomass, m, catch, ability, cmax, chalf = x
    return plain_barents.season(
        biomass,
        m,
        catch * SHARES,
        ability * MONTHLY,
        cmax,
        chalf,
        response,
        floor,
        timing != "spread",
    )


cases = st.tuples(
    st.floats(0.01, 3),
    st.floats(-0.05, 0.25),
    st.floats(0, 1.5).map(lambda catch: round(catch, 4)),
    st.floats(0.1, 1.7),
    st.floats(0.05, 0.2),
    st.floats(0.003, 0.2),
).map(np.array)
forms = pytest.mark.parametrize(
    "form",
    [{}, {"response": 2, "timing": "mid-month"}, {"floor": False}, {"response": 2, "floor": False}],
)


@forms
@given(x=cases)
def test_the_season_is_that_of_a_plain_loop(form, x):
    (autumn, winter), expected = ours(x, **form), plain(x, **form)
    np.testing.assert_allclose([*autumn.months, *winter.months], expected.months, atol=1e-12)
    np.testing.assert_allclose(
        [winter.caught, winter.eaten], [expected.caught, expected.eaten], atol=1e-12
    )
    if not form.get("floor", True):
        assert (winter.margin >= 0) == (expected.lowest >= 0)


@given(x=cases)
def test_biomass_is_conserved(x):
    (autumn, winter), apart = ours(x), plain(x)
    removed = autumn.caught + autumn.died + apart.caught + apart.eaten
    assert removed + winter.end == pytest.approx(x[0], abs=1e-12)
    assert winter.end >= 0


@given(x=cases, more=st.floats(0, 1))
def test_more_catch_never_raises_ssb(x, more):
    assert ours(x + more * np.eye(6)[2])[1].end <= ours(x)[1].end + 1e-15


def test_one_meal_worked_by_hand():
    assert intake(0.1, Feeding(0.15, 0.01, 3)) == pytest.approx(0.075)
    assert intake(0.3, Feeding(0.16, 0.1, 2)) == pytest.approx(0.12)
    assert intake(0.0, Feeding(0.15, 0.0, 3)) == intake(-1.0, Feeding(0.15, 1.0, 2)) == 0


@pytest.mark.parametrize("response", [2, 3])
@pytest.mark.parametrize(
    ("biomass", "catch"),
    [(1.4, 0.2), (1.4, 0.0), (0.3, 3.0)],
    ids=["usual", "no catch", "exhausted"],
)
def test_gradients_are_the_finite_differences(biomass, catch, response):
    x = np.array([biomass, 0.06, catch, 0.95, 0.15, 0.011])
    _, slopes = jax.jacrev(partial(ours, response=response))(x)
    for slope, name in ((slopes.end, "ssb"), (slopes.eaten, "eaten")):
        expected = central_differences(lambda x, name=name: getattr(plain(x, response), name), x)
        np.testing.assert_allclose(slope, expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_jit_vmap_and_grad_keep_the_dtype_and_stay_finite_on_nothing(dtype):
    x = np.array([[1.4, 0.06, 0.2, 0.95, 0.15, 0.011], [0, 0, 0, 1, 0.15, 0]], dtype)
    ssb, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda x: ours(x)[1].end)))(x)
    assert ssb.dtype == slopes.dtype == dtype
    assert np.isfinite(slopes).all()
    np.testing.assert_allclose(ssb, [plain(x[0].astype(float)).ssb, 0], rtol=1e-5)


@jax.jit
def critical(x, escapement):
    return quota.critical_catch(lambda c: ours(x.at[2].set(c))[1].end, escapement, 4 * x[0])


@given(x=cases, escapement=st.floats(0.02, 1))
def test_the_critical_catch_leaves_just_the_escapement(x, escapement):
    x[2] = 0
    catch, unfished = float(critical(x, escapement)), plain(x).ssb
    if unfished <= escapement:
        assert catch == pytest.approx(unfished - escapement, abs=1e-12)
    else:
        x[2] = catch
        assert plain(x).ssb == pytest.approx(escapement, abs=1e-10)


def test_the_critical_catch_has_the_derivative_of_its_root():
    x = np.array([1.4, 0.06, 0.0, 0.95, 0.15, 0.011])
    expected = central_differences(lambda x: critical(x, 0.2), x, step=1e-5)
    np.testing.assert_allclose(
        jax.grad(critical)(jnp.asarray(x), 0.2), expected, rtol=1e-5, atol=1e-8
    )
