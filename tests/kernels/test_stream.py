import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

from capjax_kernels import generator
from capjax_kernels.engine import Plan, collect
from capjax_kernels.stream import Stream

BITS = np.append(
    np.random.default_rng(0).integers(2**32, size=10_000), [0, 2**31, 2**32 - 1]
).astype("uint32")


def test_threefry_gives_the_published_answer_and_jaxs():
    words = np.array([0x13198A2E, 0x03707344, 0x243F6A88, 0x85A308D3], "uint32")
    known = generator.threefry(tuple(words[:2]), tuple(words[2:]))
    assert [int(word) for word in known] == [0xC4923A9C, 0x483DF7A0]
    ours = generator.threefry(tuple(words[:2]), (BITS[:500], BITS[500:1000]))
    np.testing.assert_array_equal(np.concatenate(ours), threefry_2x32(words[:2], BITS[:1000]))


def test_radius_and_cosine_agree_with_numpy():
    uniform = (BITS + 0.5) / 2**32
    radius, cosine = generator.radius(BITS, jnp.float64), generator.cosine(BITS, jnp.float64)
    np.testing.assert_allclose(radius, np.sqrt(-2 * np.log(uniform)), rtol=1e-10)
    np.testing.assert_allclose(cosine, np.cos(2 * np.pi * uniform), atol=1e-11)


def test_whole_numbers_are_the_high_word_of_the_product():
    counts = BITS[::-1] >> (np.arange(len(BITS)) % 32).astype("uint32")
    expected = (BITS.astype(object) * counts.astype(object)) >> 32
    assert generator.below(jnp.asarray(BITS), jnp.asarray(counts)).tolist() == expected.tolist()


def test_the_quick_logarithm_is_jaxs_with_its_special_values_and_slope():
    x = jnp.array([*np.geomspace(1e-300, 1e300, 999), 1, 0, -1, np.inf, np.nan])
    np.testing.assert_allclose(generator.log(x), jnp.log(x), rtol=1e-10)
    assert jax.grad(generator.log)(4.0) == 0.25


@pytest.mark.parametrize("dtype", [jnp.float32, jnp.float64])
def test_uniforms_never_reach_the_ends(dtype):
    uniform = generator.unit_interval(jnp.asarray(BITS), dtype)
    assert uniform.min() > 0 and uniform.max() < 1


def draws(_, stream):
    return {
        "normal": stream.normal("a", (3,)),
        "long": stream.normal("a", (41,)),
        "other": stream.normal("b"),
        "next year": stream.at(1).normal("a"),
        "uniform": stream.uniform("c"),
        "lognormal": stream.lognormal("d", 0.3),
        "integers": stream.integers("e", 7),
        "choice": stream.choice("f", (np.arange(4), -np.arange(4))),
    }


@pytest.fixture(scope="module")
def sample():
    return collect(draws, None, Plan(200_000, seed=5))


@pytest.mark.tuned
@pytest.mark.slow
def test_draws_follow_their_distributions(sample):
    sigma = np.sqrt(np.log(1.09))
    for values, law in [
        *((column, stats.norm) for column in sample["normal"].T),
        (sample["long"].ravel()[:1_000_000], stats.norm),
        (sample["uniform"], stats.uniform),
        (sample["lognormal"], stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2))),
    ]:
        assert stats.kstest(values, law.cdf).pvalue > 0.001
    assert stats.chisquare(np.bincount(sample["integers"], minlength=7)).pvalue > 0.001
    assert sample["integers"].max() == 6
    np.testing.assert_array_equal(sample["choice"][0], -sample["choice"][1])


def test_quantities_elements_years_and_neighbours_are_independent(sample):
    normals = [*sample["normal"].T, sample["other"], sample["next year"]]
    normals.append(np.roll(normals[0], 1))
    for values in (normals, np.square(normals)):
        assert np.abs(np.corrcoef(values) - np.eye(6)).max() < 4.5 / np.sqrt(200_000)


def test_a_draw_depends_on_seed_name_and_replicate_alone(sample):
    np.testing.assert_allclose(sample["long"][:, :3], sample["normal"], rtol=1e-13, atol=1e-14)
    alone = jax.jit(lambda stream: stream.normal("b"))
    assert alone(Stream.of(5, 123_456)) == pytest.approx(sample["other"][123_456], rel=1e-13)
    assert alone(Stream.of(6, 123_456)) != pytest.approx(sample["other"][123_456], rel=1e-3)


def test_float32_draws_are_the_same_draws_even_without_x64(sample):
    with jax.enable_x64(False):
        single = collect(draws, None, Plan(1000, seed=5))
    assert single["normal"].dtype == np.float32
    np.testing.assert_allclose(single["normal"], sample["normal"][:1000], atol=1e-4)
    np.testing.assert_array_equal(single["integers"], sample["integers"][:1000])
