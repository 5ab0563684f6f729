import json
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from capjax_kernels import forecast
from capjax_kernels.engine import Plan, collect, replicate
from capjax_kernels.engine.keys import stream_key
from tests.kernels.engine import on_shards


def model(level, stream):
    return {"stock": level * stream.lognormal("stock", 0.3, (2,)), "year": stream.integers("y", 9)}


def stock(level, key, n=5, **keywords):
    return replicate(model, level, key, n, **keywords)["stock"]


def test_a_seed_gives_the_rows_of_collect():
    expected = collect(model, 3.0, Plan(50, seed=7, first=20))
    found = replicate(model, 3.0, 7, 50, first=20)
    np.testing.assert_allclose(found["stock"], expected["stock"], rtol=1e-14)
    np.testing.assert_array_equal(found["year"], expected["year"])
    np.testing.assert_allclose(jax.jit(stock)(3.0, 7, first=20), expected["stock"][:5], rtol=1e-14)


@pytest.mark.parametrize("dtype", [np.uint8, np.int32, np.uint32, np.int64, np.uint64])
def test_a_traced_seed_is_hashed_as_numpy_hashes_it(dtype):
    most = np.iinfo(dtype).max
    seeds = np.random.default_rng(0).integers(most, size=20, dtype=dtype)
    seeds[:3] = 0, 1, most
    expected = [np.random.SeedSequence(int(seed)).generate_state(2) for seed in seeds]
    np.testing.assert_array_equal(jax.jit(jax.vmap(stream_key))(seeds), expected)


def test_typed_and_raw_keys_agree_and_other_keys_differ():
    typed = stock(1.0, jax.random.key(3))
    np.testing.assert_array_equal(stock(1.0, jax.random.PRNGKey(3)), typed)
    for other in (jax.random.key(4), jax.random.key(3, impl="rbg")):
        assert not np.isin(stock(1.0, other), typed).any()


def test_vmap_over_keys_or_inputs_is_a_loop_over_them():
    keys, levels = jax.random.split(jax.random.key(0), 3), jnp.array([1.0, 2.0, 5.0])
    by_key = jax.vmap(stock, (None, 0))(1.0, keys)
    np.testing.assert_allclose(by_key, [stock(1.0, key) for key in keys], rtol=1e-14)
    by_level = jax.vmap(stock, (0, None))(levels, keys[0])
    np.testing.assert_allclose(by_level, levels[:, None, None] * by_key[:1], rtol=1e-14)


@pytest.mark.slow
def test_under_shard_map_the_rows_and_derivatives_are_those_of_one_device():
    four = os.environ | {"JAX_NUM_CPU_DEVICES": "4", "JAX_PLATFORMS": "cpu"}
    pairs = json.loads(subprocess.check_output([sys.executable, on_shards.__file__], env=four))
    assert len(pairs) == 4
    for found, expected in pairs:
        np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("inputs", "dtype"),
    [
        ((np.float32(1), 2.0), np.float32),
        ((np.float32(1), np.float64(2)), np.float64),
        ((1.0, 2.0), np.float64),
        ((np.float16(1), 2.0), np.float32),
    ],
)
def test_the_draws_follow_the_inputs_dtype(inputs, dtype):
    def drawn(inputs, stream):
        return sum(inputs) * stream.uniform("u")

    assert replicate(drawn, inputs, 0, 2).dtype == dtype
    assert jax.jit(lambda inputs: replicate(drawn, inputs, 0, 2))(inputs).dtype == dtype


def test_the_gradient_of_mean_spawning_biomass_is_that_of_finite_differences():
    def ssb(inputs, stream):
        stock, catch = inputs
        return forecast.outcome(stock, forecast.draw(stock, stream), catch).ssb

    @jax.jit
    @jax.value_and_grad
    def mean(catch):
        return replicate(ssb, (on_shards.FORECAST, catch), jax.random.key(1), 500).mean()

    slope = mean(100.0)[1]
    assert -1 < slope < -0.3
    np.testing.assert_allclose(slope, (mean(100.001)[0] - mean(99.999)[0]) / 0.002, rtol=1e-6)


@pytest.mark.parametrize(
    ("key", "n", "first", "cause"),
    [
        (-1, 2, 0, "seed must be 0 or more"),
        (1.5, 2, 0, "one JAX key or one whole number"),
        (np.zeros((3, 2), np.uint32), 2, 0, "use jax.vmap"),
        (0, 0, 0, "1 or more"),
        (0, 1e3, 0, "whole number of replicates"),
        (0, 2, 2**32 - 1, "cannot run 2 replicates"),
    ],
)
def test_a_bad_argument_is_named(key, n, first, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        stock(1.0, key, n, first=first)


def test_a_traced_count_is_named():
    with pytest.raises(TypeError, match="static argument"):
        jax.jit(stock)(1.0, 0, 5)
